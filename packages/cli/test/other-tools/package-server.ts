import { Gitea } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { request } from 'node:http';
import { createServer, type Server } from 'node:https';
import { expect } from 'vitest';

/** Gitea behind TLS, since Go sends a login only over https. Ann may read the packages of acme, which is private. */
export class PackageServer {
  private constructor(
    readonly front: Server,
    readonly host: string,
    private readonly gitea: Gitea,
    readonly token: string,
  ) {}

  static async start(): Promise<PackageServer> {
    const front = createServer().listen(0, '127.0.0.1');
    await once(front, 'listening');
    const host = `127.0.0.1:${front.address().port}`;
    const gitea = await Gitea.start(`https://${host}`);
    front.on('request', (incoming, outgoing) => {
      const { method, url: path } = incoming;
      const headers = { ...incoming.headers, 'x-forwarded-proto': 'https' };
      const forwarded = request(gitea.origin, { method, path, headers, agent: false }, (reply) =>
        reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers)),
      );
      incoming.pipe(forwarded.on('error', () => outgoing.destroy()));
    });
    await gitea.addUser('ann');
    await gitea.api('ann', 'POST', 'orgs', { username: 'acme', visibility: 'private' });
    return new PackageServer(front, host, gitea, (await gitea.addToken('ann', ['read:package'])).sha1);
  }

  async stop() {
    this.front.close().closeAllConnections();
    await this.gitea.stop();
  }

  async publish(method: string, path: string, body: BodyInit) {
    const headers = { authorization: `Basic ${btoa(`ann:${this.gitea.passwordOf('ann')}`)}` };
    const response = await fetch(`${this.gitea.origin}/api/packages/acme/${path}`, { method, headers, body });
    expect(response.ok, await response.text()).toBe(true);
  }
}
