import { createServer } from 'node:http';
import { AgentBox } from '../agent/rig';
import { login, MultiBox } from '../commands/rig';
import { listen, loginIn } from '../sign-in/rig';

export const ANN = 'ghp_ann';
export const WORK = 'ghp_work';

/** A git server with empty repositories, on which ann has hobby/ and work has acme/. A test may take over its replies. */
export async function startHost({ hidesRepositories = true } = {}) {
  const host = {
    origin: '',
    /** `TOKEN PATH` of each request that the helper made itself. */
    probes: [] as string[],
    /** The token of git's last request that had one. */
    used: undefined as string | undefined,
    owners: { hobby: [ANN], acme: [WORK], both: [ANN, WORK] } as Record<string, string[]>,
    onProbe: undefined as ((response) => void) | undefined,
  };
  const server = createServer((request, response) => {
    const { token } = loginIn(request);
    const { pathname, searchParams } = new URL(request.url, 'http://any');
    const isProbe = request.headers['user-agent'].includes('git-credential-multi');
    if (isProbe && token) host.probes.push(`${token} ${pathname}`);
    else host.used = token ?? host.used;
    if (isProbe && host.onProbe) return host.onProbe(response);
    const hasAccess = host.owners[pathname.split('/')[1]]?.includes(token);
    if (!hasAccess && token && hidesRepositories) return response.writeHead(404).end();
    if (!hasAccess) return response.writeHead(401, { 'www-authenticate': 'Basic realm="test"' }).end();
    const service = searchParams.get('service');
    const line = `# service=${service}\n`;
    response
      .writeHead(200, { 'content-type': `application/x-${service}-advertisement` })
      .end(`${(line.length + 4).toString(16).padStart(4, '0')}${line}00000000`);
  });
  host.origin = `http://127.0.0.1:${await listen(server)}`;
  return host;
}

/** The entries of ann and work, of whom ann is the default. */
export function twoAccounts(origin: string) {
  const keyOf = (user: string) => origin.replace('//', `//${user}@`);
  return {
    [keyOf('ann')]: login('ann', ANN),
    [keyOf('work')]: login('work', WORK),
    [origin]: { $kind: 'binding', username: 'ann' },
  };
}

export async function withTwoAccounts(box: MultiBox | AgentBox = new MultiBox(), line = 'multi') {
  const host = await startHost();
  box.env.GIT_TERMINAL_PROMPT = '0';
  await MultiBox.prototype.use.call(box, line);
  await MultiBox.prototype.fill.call(box, twoAccounts(host.origin));
  const fetch = async (path: string, options = {}) => {
    host.used = undefined;
    const { code, stderr } = await box.run('git', ['ls-remote', `${host.origin}/${path}`], options);
    return { code, used: host.used, said: stderr.match(/^git-credential-multi.*/gm) ?? [] };
  };
  return { box, host, fetch };
}
