// `--sign-in`: git's request starts the sign-in, if a person is there.
import { ReadStream, WriteStream } from 'node:tty';
import { type Entries, type Entry, sameEntries, toBytes } from '@git-credential-multi/core';
import {
  type Address,
  formatKey,
  pathOf,
  type Request,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import {
  errorOf,
  explaining,
  holdLock,
  lockPath,
  mayPrompt,
  printable,
  problemOf,
  processOf,
} from '@git-credential-multi/core/internal/kit';
import { planSignIn, signIn } from '../auth/login';
import { hasBrowser, listenTo, type Prompter } from '../auth/prompter';
import { readAfresh, type SignInTarget, type Target } from '../auth/target';
import { addSource } from '../changes/add-source';
import { askGit } from '../git/call-helper';
import { GitConfig } from '../git/config';
import { hasWords } from '../git/helper-lines';
import { headerInTheWay } from '../git/http-config';
import { interactivity } from '../git/interactive';
import { makesTokens } from '../git/known-helpers';
import { App } from '../stores/app';
import { leaveMark } from '../stores/git-marks';
import { writeAll } from '../system/stdio';
import { askAt, openTerminal, type Terminal } from '../system/terminal';

/** Longer than any flow waits for a person. */
const PATIENCE_MS = 20 * 60_000;

function writeLines(fd: number, lines: readonly string[]): void {
  writeAll(fd, toBytes(lines.map((line) => `${printable(line)}\n`).join('')));
}

function prompterAt(terminal: Terminal): Prompter {
  // `askAt` closes the terminal that it is given, so each question opens a new one.
  const ask: Prompter['ask'] = (prompt, typing) =>
    askAt(openTerminal() ?? terminal, printable(prompt), typing);
  return {
    tell: (...lines) => writeLines(terminal.output, lines),
    askToken: (prompt) => ask(prompt, 'hidden'),
    ask,
    listen(receive) {
      const { input, output } = openTerminal() ?? terminal;
      return listenTo(new ReadStream(input), new WriteStream(output), receive);
    },
  };
}

/** Without a terminal, as under an editor, a browser may be opened only if the user has said so. */
function personFor(site: string): Prompter | undefined {
  const setting = interactivity(site);
  const terminal = setting !== false && mayPrompt() ? openTerminal() : undefined;
  if (terminal) return prompterAt(terminal);
  if (!setting || !hasBrowser()) return undefined;
  return { tell: (...lines) => writeLines(2, lines), askToken: async () => '' };
}

/** Whether a helper that git asks after this line has a login, such as the line for one host's store. */
async function isAnsweredLater(
  git: GitConfig,
  words: readonly string[],
  want: Address,
  request: Request,
): Promise<boolean> {
  const helpers = git.helpersFor(formatKey(want));
  const later = helpers.slice(helpers.findIndex((one) => hasWords(one, words)) + 1 || Infinity);
  // A helper that makes tokens is not asked, because it would start a sign-in of its own.
  return (
    later.length > 0 && !later.some(makesTokens) && !!(await askGit({ ...request, username: want.username }))
  );
}

/**
 * This git command read its helper line before the source was added. A mark stops it from saving the source's token in
 * the store.
 */
function renewedAnswer(want: Address, login: Entry): Entries {
  leaveMark('renewed', login.password ?? '');
  const key = formatKey({ ...want, username: want.username ?? login.username });
  return new Map([[key, { $kind: 'login', ...login, ephemeral: '1' }]]);
}

function signInTarget(target: Target): SignInTarget {
  const quiet = (): void => undefined;
  const note = (problem: Parameters<App['ui']['note']>[0]): void =>
    target.report(typeof problem === 'string' ? { message: problem } : problem);
  const app = new App({ log: quiet, table: quiet, note });
  return { ...target, addSource: (...args) => addSource(app, target.store, ...args) };
}

/** Implements `Actions.startSignIn` for the line with these `words`. A failure is one line, and git goes on to its prompt. */
export async function signInForGit(
  target: Target,
  words: readonly string[],
  want: Address,
  request: Request,
  enough: (entries: Entries) => boolean,
): Promise<Entries | undefined> {
  const { context, report } = target;
  const url = formatKey({ ...want, path: pathOf(want) });
  const site = formatKey(siteOf(want));
  // "multi setup" has git ask about a host under .invalid.
  if (want.host.endsWith('.invalid')) return undefined;
  const prompter = /^https?:/.test(url) && URL.canParse(url) && personFor(site);
  if (!prompter) return void context.trace('no sign-in starts, since nobody can be asked');
  try {
    const before = await readAfresh(target, want.host);
    if (enough(before)) return before;
    const git = GitConfig.read();
    const header = headerInTheWay(git, url);
    if (header) throw errorOf(header);
    if (await isAnsweredLater(git, words, want, request))
      return void context.trace('no sign-in starts, since a later helper has a login');
    const way = prompter.ask ? undefined : 'browser';
    const plan = await planSignIn(
      git,
      { want, url, way, challenges: request.wwwauth, isForGit: true },
      before,
    );
    if (!plan.settings.clientId && (plan.site.forge === 'generic' || way))
      return void context.trace(
        'no sign-in starts, since no client id is set, and there is no other way here',
      );

    let waited = false;
    const onWait = (): void => {
      waited = true;
      context.waiting?.(`the sign-in to ${site} that another command has begun`);
    };
    // The gits of one job share a terminal, and so one sign-in. No other git waits for it.
    const job = processOf(process.pid)?.group;
    return await holdLock(
      lockPath(context.configDir, 'sign-in', `${site} ${job}`),
      { patienceMs: PATIENCE_MS, onWait },
      async () => {
        const now = await readAfresh(target, want.host);
        if (enough(now)) return now;
        // The store is unchanged, so the person has added a source or has declined. The gits that waited must not each
        // ask again.
        if (waited && sameEntries(now, before)) {
          const login = await askGit({ ...request, username: want.username });
          return login && renewedAnswer(want, login);
        }
        const { summary, notes, source, entry } = await signIn(signInTarget(target), plan, prompter);
        prompter.tell(summary);
        notes.forEach(report);
        return source ? renewedAnswer(want, entry) : readAfresh(target, want.host);
      },
    );
  } catch (error) {
    return void report(explaining(`not signed in to ${site}`, problemOf(error)));
  }
}
