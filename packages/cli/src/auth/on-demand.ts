// `--sign-in`: git's request starts the sign-in, if a person is there.
import { ReadStream, WriteStream } from 'node:tty';
import { type Entries, sameEntries, toBytes } from '@git-credential-multi/core';
import { type Address, formatKey, pathOf, type Request } from '@git-credential-multi/core/internal/entries';
import {
  explaining,
  holdLock,
  InputError,
  lockPath,
  mayPrompt,
  printable,
  problemOf,
  processOf,
} from '@git-credential-multi/core/internal/kit';
import { GitConfig } from '../git/config';
import { isUnattended } from '../git/interactive';
import { writeAll } from '../system/stdio';
import { askHidden, openTerminal, type Terminal } from '../system/terminal';
import { signIn } from './login';
import { listenTo, type Prompter } from './prompter';
import { planSignIn } from './sign-in-plan';
import { readAfresh, type Target } from './target';

/** Longer than any flow waits for a person. */
const PATIENCE_MS = 20 * 60_000;

function prompterAt(terminal: Terminal): Prompter {
  return {
    tell: (...lines) =>
      writeAll(terminal.output, toBytes(lines.map((line) => `${printable(line)}\n`).join(''))),
    // It closes the terminal that it is given.
    askToken: (prompt) => askHidden(openTerminal() ?? terminal, printable(prompt)),
    askUsername: () => Promise.reject(new InputError('the URL names no user')),
    listen(receive) {
      const { input, output } = openTerminal() ?? terminal;
      return listenTo(new ReadStream(input), new WriteStream(output), receive);
    },
  };
}

/** Gives the host's entries, unless nobody signed in. A failure is one line, and git goes on to its prompt. */
export async function signInForGit(
  target: Target,
  want: Address,
  { wwwauth }: Request,
  enough: (entries: Entries) => boolean,
): Promise<Entries | undefined> {
  const { context, report } = target;
  const url = formatKey({ ...want, path: pathOf(want) });
  const site = formatKey({ ...want, username: undefined, path: undefined });
  // "multi setup" has git ask about a host under .invalid.
  if (want.host.endsWith('.invalid')) return undefined;
  const terminal =
    /^https?:/.test(url) && URL.canParse(url) && mayPrompt() && !isUnattended(site) && openTerminal();
  if (!terminal) return void context.trace('no sign-in starts, since nobody can be asked');
  const prompter = prompterAt(terminal);
  try {
    const before = await readAfresh(target, want.host);
    if (enough(before)) return before;
    const plan = await planSignIn(GitConfig.read(), { want, url, challenges: wwwauth }, before);
    if (plan.site.forge === 'generic' && !plan.settings.clientId)
      return void context.trace('no sign-in starts, since the forge is unknown and no client id is set');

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
        // After a person has said no, those who waited do not each open a tab.
        if (enough(now) || (waited && sameEntries(now, before))) return now;
        const { summary, notes } = await signIn(target, plan, prompter);
        prompter.tell(summary);
        notes.forEach(report);
        return readAfresh(target, want.host);
      },
    );
  } catch (error) {
    return void report(explaining(`not signed in to ${site}`, problemOf(error)));
  }
}
