// One loan from its start to its end.
import { randomBytes } from 'node:crypto';
import type { Server } from 'node:net';
import { parse } from 'node:path';
import { InputError, someOf } from '@git-credential-multi/core/internal/kit';
import { isLoopback, type Route, routeTo } from '../../auth/route';
import { isHelper } from '../../git/config';
import type { ServerAccess } from '../../stores/accounts-at';
import type { App } from '../../stores/app';
import { chainOf, type ChosenStore } from '../../stores/chain';
import { Forwarder } from './forward';
import { type GuestSetting, proxySettings, shellScript, socketSettings, variablesFor } from './guest-config';
import { guestEnvironment } from './guest-environment';
import { type Lent, readLent, urlOf } from './lent';
import { closerOf, listenOnPort, listenOnSocket, readListenAddress, readSocketPath } from './listen';
import { type FindLogin, loginFinder, urlWithUser } from './logins';
import { proxyServer } from './proxy-server';
import { ENDING_SIGNALS, runGuest } from './run-guest';
import { socketServer } from './socket-server';

export interface LoanOptions {
  /** URLs and names of remotes. */
  readonly names: readonly string[];
  readonly readOnly?: boolean;
  readonly milliseconds?: number;
  readonly listen?: string;
  readonly socket?: string;
  readonly command?: readonly string[];
}

/** What a guest is told, where no COMMAND gets it. */
export interface LoanDetails {
  readonly lent: readonly { url: string; kind: 'repository' | 'organisation' | 'host' }[];
  readonly readOnly: boolean;
  readonly proxy: string | null;
  readonly socket: string | null;
  readonly env: Readonly<Record<string, string>>;
  readonly expires?: number;
}

export interface Lender {
  readonly app: App;
  readonly access: ServerAccess;
  readonly choose: (url: string) => ChosenStore;
  readonly env: NodeJS.ProcessEnv;
  /** `script` sets the variables in a shell. */
  readonly show: (details: LoanDetails, script: string) => void;
}

/** A server that listens, and the way to it. */
interface Service extends Pick<LoanDetails, 'proxy' | 'socket'> {
  readonly server: Server;
  readonly settings: readonly GuestSetting[];
}

/** Gives the exit code. */
export async function lend(
  options: LoanOptions,
  { app, access, choose, env, show }: Lender,
): Promise<number> {
  const { names, command, milliseconds, readOnly = false } = options;
  const lent = (names.length ? names : [undefined]).map((name) => readLent(app.git, name));
  const stores = new Map(lent.map((one) => [one, choose(urlWithUser(one))]));
  const findLogin = loginFinder(app, access, stores);
  const start =
    options.socket === undefined
      ? await prepareProxy(app, lent, findLogin, options)
      : prepareSocket(app, lent, findLogin, options.socket);
  // A missing login or a passphrase comes up now, while the user is here and the terminal is ours.
  const secrets: string[] = [];
  for (const one of lent) secrets.push(...(await findLogin(one, one.path, {})).seen);
  const configured = chainOf(app, app.git.everywhere.filter(isHelper));
  const specs = [...stores.values(), ...configured].map(({ store }) => store.spec);

  const cwd = leaveRepository();
  const signalled = new Promise<void>((done) =>
    ENDING_SIGNALS.forEach((signal) => process.on(signal, () => done())),
  );
  // Node would open its debugger, and with that its memory, to every program on this machine.
  process.on('SIGUSR1', () => undefined);
  const { server, settings, ...place } = await start();
  const close = closerOf(server);
  // Running out of descriptors for a moment must not end the loan.
  server.on('error', (error) => app.ui.note(`a connection was not accepted (${error.message})`));
  const expires = milliseconds === undefined ? undefined : Date.now() + milliseconds;
  const ended = Promise.race([signalled, reached(expires)]).then(() => {
    close();
    app.ui.note('the loan has ended');
  });
  try {
    app.ui.note(summaryOf(lent, place, options));
    if (!command) {
      const variables = variablesFor(settings);
      show(
        { lent: lent.map(detailsOf), readOnly, ...place, env: variables, expires },
        shellScript(variables),
      );
      await ended;
      return 0;
    }
    const guest = guestEnvironment(env, settings, secrets, specs);
    if (guest.withheld.length)
      app.ui.note(`the command does not get these variables, which hold secrets: ${someOf(guest.withheld)}`);
    app.ui.note('the command runs as you, so it can still read your store unless a sandbox confines it');
    return await runGuest(command, { cwd, env: guest.env }, app.ui);
  } finally {
    close();
  }
}

/** Checks all that it can, and gives the function that starts to listen. */
async function prepareProxy(
  app: App,
  lent: readonly Lent[],
  findLogin: FindLogin,
  { listen, readOnly = false }: LoanOptions,
): Promise<() => Promise<Service>> {
  const address = readListenAddress(listen);
  const routes = new Map<string, Route>();
  for (const one of lent) {
    const url = urlOf(one);
    if (!one.path.length)
      throw new InputError(`${url} is a whole host, and the proxy lends repositories and organisations`, {
        fixes: [`add a path, as in ${url}/ORGANISATION`],
      });
    routes.set(url, await routeTo(new URL(url), new URL(url)));
  }
  return async () => {
    const password = randomBytes(32).toString('hex');
    const forwarder = new Forwarder(findLogin, routes);
    const server = proxyServer({ terms: { lent, readOnly }, password, forwarder, log: app.ui.note });
    const url = await listenOnPort(server, address);
    if (!isLoopback(url))
      app.ui.note(
        `the proxy speaks plain http, so whoever can read the traffic to ${url.host} can use the loan`,
      );
    // "Every address" is none that a client can connect to.
    const proxy = url.origin.replace('//0.0.0.0:', '//127.0.0.1:').replace('//[::]:', '//[::1]:');
    return { server, proxy, socket: null, settings: proxySettings(app.git, lent, proxy, password) };
  };
}

function prepareSocket(
  app: App,
  lent: readonly Lent[],
  findLogin: FindLogin,
  path: string,
): () => Promise<Service> {
  const socket = readSocketPath(path);
  return async () => {
    const server = socketServer(lent, findLogin, app.ui.note);
    await listenOnSocket(server, socket);
    return { server, proxy: null, socket, settings: socketSettings(socket) };
  };
}

/**
 * A guest can often write to the repository that we are in. A git that we run later, as for a refresh, would follow
 * the guest's `.git/config` to a proxy or a helper of its choice. Gives the folder that was left.
 */
function leaveRepository(): string {
  const cwd = process.cwd();
  process.chdir(parse(cwd).root);
  for (const name of ['GIT_DIR', 'GIT_WORK_TREE', 'GIT_COMMON_DIR'])
    Reflect.deleteProperty(process.env, name);
  return cwd;
}

/** It watches the clock, since a timer stands still while a laptop sleeps. */
function reached(time: number | undefined): Promise<void> {
  return new Promise((done) => {
    const check = (end: number): void =>
      Date.now() >= end ? done() : void setTimeout(check, Math.min(end - Date.now(), 1000), end);
    if (time !== undefined) check(time);
  });
}

function detailsOf(lent: Lent): LoanDetails['lent'][number] {
  const kind = !lent.path.length ? 'host' : lent.isOrganisation ? 'organisation' : 'repository';
  return { url: urlOf(lent), kind };
}

function summaryOf(
  lent: readonly Lent[],
  { proxy, socket }: Pick<Service, 'proxy' | 'socket'>,
  { readOnly, command }: LoanOptions,
): string {
  const ending = command ? '' : '; press Ctrl-C to end the loan';
  const origins = [...new Set(lent.map(({ origin }) => origin))];
  if (socket !== null) return `lending your secret for ${origins.join(', ')} through ${socket}${ending}`;
  const what = lent.map((one) => (one.isOrganisation ? `every repository of ${urlOf(one)}` : urlOf(one)));
  return `lending ${what.join(', ')} for ${readOnly ? 'fetch only' : 'fetch and push'}, through ${proxy}${ending}`;
}
