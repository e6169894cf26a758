import { SignInBox } from '../sign-in/rig';

export const NOT_FOUND = 'credentials not found in native keychain\n';
export const CONFIG = '.docker/config.json';
export const HUB = 'https://index.docker.io/v1/';

export const auth = (userAndPassword: string) => ({ auth: Buffer.from(userAndPassword).toString('base64') });

/** A user of git and Docker. Docker has no daemon, so its client talks to registries itself. */
export class DockerBox extends SignInBox {
  static async create(line = 'multi'): Promise<DockerBox> {
    const box = new DockerBox();
    box.env.DOCKER_HOST = `unix://${box.path('no-daemon.sock')}`;
    await box.sshKey();
    return box.use(line);
  }

  ask(operation: string, input = '', options = {}) {
    return this.run('docker-credential-multi', [operation], { input, ...options });
  }

  async store(ServerURL: string, Username: string, Secret: string, helper = 'multi') {
    const input = JSON.stringify({ ServerURL, Username, Secret });
    await this.must(`docker-credential-${helper}`, ['store'], { input });
  }

  /** What a helper gives Docker, as `username:secret`. Any failure but a miss throws. */
  async dockerGets(serverUrl: string, helper = 'multi'): Promise<string | undefined> {
    const { code, stdout } = await this.run(`docker-credential-${helper}`, ['get'], { input: serverUrl });
    if (code === 1 && stdout === NOT_FOUND) return undefined;
    const { Username, Secret } = JSON.parse(stdout);
    return `${Username}:${Secret}`;
  }

  async listed() {
    return JSON.parse(await this.must('docker-credential-multi', ['list']));
  }

  dockerConfig(file = CONFIG) {
    return JSON.parse(this.read(file));
  }
}
