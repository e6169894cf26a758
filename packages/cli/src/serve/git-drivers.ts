// What git runs to merge and to show a store in a repository. `multi setup` writes both commands.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { readFileIfExists, type Version } from '@git-credential-multi/core';
import { DEFAULT_KEEP_DAYS } from '@git-credential-multi/core/internal/entries';
import {
  explaining,
  formatFix,
  formatProblem,
  InputError,
  printable,
  problemOf,
} from '@git-credential-multi/core/internal/kit';
import { mergeCommand, mergeNotes, mergeVersions, versionsOf } from '../changes/merge-versions';
import { parseHelperLine } from '../stores/helper-line';
import { openStore } from '../stores/open-store';
import { storeWords } from '../stores/spec';
import { userContext } from '../system/context';
import { say, writeAll } from '../system/stdio';
import { digestKey, listing } from './listing';

/** `merge-driver WORDS… BASE OURS THEIRS` or `textconv WORDS… FILE`. Gives the exit code. */
export function runDriver(command: string, [driver, ...rest]: readonly string[]): Promise<number> {
  return driver === 'textconv'
    ? show(command, rest.slice(0, -1), rest.at(-1))
    : merge(command, rest.slice(0, -3), rest.slice(-3));
}

function version(name: string, path: string | undefined): Version {
  const bytes = path === undefined ? undefined : readFileIfExists(path);
  if (!bytes)
    throw new InputError(`the file of ${name} is missing`, {
      fixes: ['this command is meant to be run by git, during a merge or a diff'],
    });
  return { name, bytes };
}

async function merge(
  command: string,
  words: readonly string[],
  [base, ours = '', theirs]: readonly string[],
): Promise<number> {
  const { spec, policy, agent } = parseHelperLine(words);
  const flags = (): string[] => storeWords(spec);
  const finish = mergeCommand({ flags });
  try {
    const store = openStore(spec, userContext(command), { ...agent, line: undefined });
    const ancestor = version('the common ancestor', base);
    const hasBase = ancestor.bytes.length > 0;
    const outcome = await mergeVersions(versionsOf(store), {
      ours: version('our version', ours),
      theirs: version('their version', theirs),
      base: hasBase ? ancestor : undefined,
      trust: [],
      drop: [],
      now: Date.now(),
      keepDays: policy.keepErasedDays || DEFAULT_KEEP_DAYS,
      command: finish,
    });
    if (!outcome) return 1;
    writeFileSync(ours, outcome.bytes);
    for (const note of mergeNotes(outcome, hasBase, store)) say(command, note);
    return 0;
  } catch (error) {
    const problem = explaining('the store was not merged', problemOf(error));
    // The fixes of a conflict or a refusal also finish the merge. After any other problem, the user has to start the
    // merge again.
    const finishes = ['conflict', 'merge-refused'].includes(problem.reason ?? '');
    say(
      command,
      finishes ? problem : `${formatProblem(problem)}; ${formatFix({ say: 'then run', run: finish })}`,
    );
    return 1;
  }
}

/** A failure would end `git log -p`, so a version that cannot be opened is shown as a line that says so. */
async function show(command: string, words: readonly string[], path: string | undefined): Promise<number> {
  const shown = version('this version', path);
  // The pager reads the keyboard too, and would take a part of the passphrase for commands.
  const paged = process.env.GIT_PAGER_IN_USE !== undefined;
  if (paged) process.env.GIT_TERMINAL_PROMPT = '0';
  let text: string;
  try {
    const { spec, agent } = parseHelperLine(words);
    const context = userContext(command);
    const contents = await versionsOf(openStore(spec, context, { ...agent, line: undefined })).read(shown);
    text = listing(contents, await digestKey(context.configDir));
  } catch (error) {
    const problem = problemOf(error);
    const unlock = { say: 'unlock the store first with', run: ['multi', 'list'] };
    const reason = formatProblem(
      paged && problem.reason === 'no-terminal'
        ? {
            message: 'it needs a passphrase, and a pager has the terminal',
            fixes: [unlock, 'use git --no-pager'],
          }
        : problem,
    );
    const digest = createHash('sha256').update(shown.bytes).digest('hex').slice(0, 16);
    text = `${printable(`encrypted ${digest}: ${reason}`)}\n`;
  }
  writeAll(1, Buffer.from(text));
  return 0;
}
