// Runs a program that holds logins as git would run a helper, but with a deadline and with nowhere to prompt.
import { toBytes } from '@git-credential-multi/core';
import { ProblemError, runProgram } from '@git-credential-multi/core/internal/kit';
import { withoutPrivateKeys } from './run-git';

export const DEADLINE_SECONDS = 10;

const NO_PROMPTS = {
  GIT_TERMINAL_PROMPT: '0',
  GIT_ASKPASS: '',
  SSH_ASKPASS_REQUIRE: 'never',
  // Git Credential Manager's gpg store insists on this variable.
  GPG_TTY: '/dev/null',
  GCM_INTERACTIVE: 'never',
  // Without this, Git Credential Manager contacts each unknown host, and writes what it finds into git's config.
  GCM_AUTODETECT_TIMEOUT: '0',
};

/** Phrases to look for on a program's stderr. We never show stderr, since it can hold a secret. */
const NOT_INSTALLED = /is not a git command|while expanding alias/;
const WOULD_PROMPT = /interactivity has been disabled|prompts have been disabled/;
/** The shell's exit code for a program that it cannot find. */
const NOT_FOUND = 127;

export interface Job {
  /** The program's name in a sentence. */
  readonly title: string;
  /** A shell command, to which `args` are appended. Without it, git itself is run with `args`. */
  readonly command?: string;
  readonly args: readonly string[];
  readonly input?: string;
  /** Variables to set, or with no value to remove. */
  readonly env?: NodeJS.ProcessEnv;
  readonly folder?: string;
  readonly deadlineSeconds?: number;
}

export interface Outcome {
  readonly stdout: Buffer;
  /** It can hold a secret, so never show it. */
  readonly stderr: string;
  /** The failure that the exit code stands for. */
  readonly error?: ProblemError;
}

export function failureOf(title: string, reason: string, what: string): ProblemError {
  return new ProblemError('failed', `${title} ${what}`, { reason });
}

export async function runUnattended(job: Job): Promise<Outcome> {
  const { title, command, input = '', folder = process.cwd(), deadlineSeconds = DEADLINE_SECONDS } = job;
  const settings = ['safe.bareRepository=explicit', 'credential.interactive=false'];
  if (command !== undefined)
    settings.push(
      // A git that the program runs must not come back to us.
      'credential.helper=',
      // As a git alias, the command gets git's own shell and PATH, on Windows too, and we get its exit code.
      `alias.multi-helper=!${command}`,
    );
  const alias = command === undefined ? [] : ['multi-helper'];
  const args = ['-C', folder, ...settings.flatMap((one) => ['-c', one]), ...alias, ...job.args];
  // Under WSL, only the variables that WSLENV names reach a Windows program.
  const WSLENV = [process.env.WSLENV ?? [], 'GCM_INTERACTIVE', 'GCM_AUTODETECT_TIMEOUT'].flat().join(':');
  const started = Date.now();
  const { code, stdout, stderr } = await runProgram('git', args, {
    input: toBytes(input),
    env: { ...withoutPrivateKeys(), ...NO_PROMPTS, WSLENV, LANGUAGE: 'en', ...job.env },
    deadlineSeconds,
    // In a session of its own, a program has no terminal to prompt on.
    survives: true,
    lingers: true,
    ifMissing: 'install it',
  }).catch(() => {
    throw Date.now() - started >= deadlineSeconds * 1000 - 100
      ? failureOf(title, 'helper-timeout', `gave no answer in ${deadlineSeconds} s`)
      : failureOf(title, 'helper-failed', 'crashed, or printed without end');
  });
  if (code === 0 || WOULD_PROMPT.test(stderr)) return { stdout, stderr };
  const isMissing = code === NOT_FOUND || NOT_INSTALLED.test(stderr);
  const error = isMissing
    ? failureOf(title, 'helper-missing', 'is not installed')
    : failureOf(title, 'helper-failed', `failed with exit code ${code}`);
  return { stdout, stderr, error };
}
