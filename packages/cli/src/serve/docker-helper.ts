// Docker's credential helper protocol. The operation is the only argument, and the request comes on stdin.
import type { Address } from '@git-credential-multi/core/internal/entries';
import {
  decodeText,
  disableCwdProgramSearch,
  formatProblem,
  InputError,
  MAX_REQUEST_BYTES,
  printable,
  ProblemError,
  problemOf,
} from '@git-credential-multi/core/internal/kit';
import { readStore } from '../changes/batches';
import { App } from '../stores/app';
import { stateOf } from '../stores/chain';
import {
  assertStorable,
  assertWritable,
  dockerStores,
  entriesFor,
  heldLogins,
  isSameLogin,
  parseRegistry,
  serverUrlOf,
  withLogin,
  withoutLogin,
} from '../stores/docker-logins';
import { formatCredentials, NOT_FOUND, parseCredentials } from '../stores/docker-protocol';
import { ensureHome, withFolderAdvice } from '../system/folders';
import { readStdin, say, writeAll } from '../system/stdio';
import { productVersion } from '../system/version';
import { findLogin, gitsLogin } from './docker-lookup';

const COMMAND = 'docker-credential-multi';
const USAGE = `Usage: ${COMMAND} get|store|erase|list|version
Docker runs this program. To have Docker use it, run "multi setup --docker".`;

/** It ends the process itself, so that nothing a backend left open keeps Docker waiting. */
export async function runDockerHelper(args: readonly string[]): Promise<never> {
  const end = (code: number, reply?: string): never => {
    if (reply !== undefined) writeAll(1, Buffer.from(`${reply}\n`));
    process.exit(code);
  };
  // Docker reads a failure from stdout too.
  const fail = (error: unknown): never =>
    end(1, printable(formatProblem(withFolderAdvice(problemOf(error)))));
  disableCwdProgramSearch();
  ensureHome();
  process.on('uncaughtException', fail);
  return respond(args).then((reply) => end(0, reply), fail);
}

async function respond([operation, ...rest]: readonly string[]): Promise<string | undefined> {
  // Stdout is Docker's, so all that is meant for a person goes to stderr.
  const app = new App({ log() {}, table() {}, note: (problem) => say(COMMAND, problem) });
  switch (rest.length ? undefined : operation) {
    case 'get':
      return get(app, await readInput());
    case 'store':
      return void (await store(app, await readInput()));
    case 'erase':
      return void (await erase(app, await readInput()));
    case 'list':
      return list(app);
    case 'version':
    case '--version':
      return `${COMMAND} ${productVersion()}`;
    case '--help':
    case '-h':
      return USAGE;
    default:
      throw new InputError(`${COMMAND} takes one argument: get, store, erase, list or version`);
  }
}

async function readInput(): Promise<string> {
  const text = decodeText(await readStdin(MAX_REQUEST_BYTES)).trim();
  if (!text) throw new InputError('standard input names no registry');
  return text;
}

async function get(app: App, serverUrl: string): Promise<string> {
  const login = await findLogin(app, parseRegistry(serverUrl));
  if (!login) throw new ProblemError('not-found', NOT_FOUND);
  return formatCredentials({ serverUrl, username: login.username, secret: login.secret });
}

async function store(app: App, input: string): Promise<void> {
  const { serverUrl, username, secret } = parseCredentials(input);
  const login = { registry: parseRegistry(serverUrl), username, secret };
  assertStorable(login);
  // `docker login` hands back what `get` gave it. A copy of git's login would go stale, and outlive `multi logout`.
  if (isSameLogin(await findLogin(app, login.registry).catch(() => undefined), login)) return;
  const { chosen } = dockerStores(app);
  assertWritable(chosen);
  await chosen.store.update([login.registry.host], (current) =>
    withLogin(current, login, Date.now(), chosen.keepDays),
  );
}

async function erase(app: App, serverUrl: string): Promise<void> {
  const registry = parseRegistry(serverUrl);
  const { chosen } = dockerStores(app);
  if (entriesFor(registry, await chosen.store.read(registry.host)).size) {
    assertWritable(chosen);
    await chosen.store.update([registry.host], (current) =>
      withoutLogin(current, registry, Date.now(), chosen.keepDays),
    );
  }
  // `docker logout` erases a registry under four spellings, and this note is needed once.
  if (serverUrl.startsWith('https://')) await noteGitsLogin(app, registry);
}

async function noteGitsLogin(app: App, registry: Address): Promise<void> {
  if (!(await gitsLogin(app, registry).catch(() => undefined))) return;
  app.ui.note(`git's login for ${serverUrlOf(registry)} was not removed, and Docker can still use it`);
}

/** Git's logins are left out, since `docker build` may send every listed login to the daemon. */
async function list(app: App): Promise<string> {
  const { chosen, chain } = dockerStores(app);
  const users = new Map<string, string>();
  // In reverse, so that the login from the store that is asked first overwrites the others.
  for (const link of chain.toReversed()) {
    try {
      for (const { registry, username } of heldLogins(await readStore(link.store), Date.now()))
        users.set(serverUrlOf(registry), username);
    } catch (error) {
      stateOf(link, error as Error, chosen, app.ui.note);
    }
  }
  return JSON.stringify(Object.fromEntries(users));
}
