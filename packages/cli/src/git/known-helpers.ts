// What we know of other programs' credential helpers. Any helper that is not named here is left alone.
import type { Helper } from './config';
import { helperName, UNNAMED } from './helper-lines';

type Line = Pick<Helper, 'value'>;

const MANAGERS = ['manager', 'manager-core'];
const KEEPERS = [...MANAGERS, 'osxkeychain', 'wincred', 'libsecret', 'gnome-keyring', 'store', 'cache'];
const TOKEN_MAKERS = ['oauth', 'azure'];

/** The forges' own tools, which can be sources too. */
export const CLI_NAMES = ['gh', 'glab', 'az'] as const;
export type CliName = (typeof CLI_NAMES)[number];

export function isCliName(name: string): name is CliName {
  return CLI_NAMES.some((one) => one === name);
}

/** Whether a helper saves the logins that git gives it, and can be asked for them without a prompt. */
export function keepsLogins(helper: Line): boolean {
  return KEEPERS.includes(helperName(helper));
}

/** Whether a helper saves nothing and starts a sign-in whenever it is asked. Such a helper belongs after ours. */
export function makesTokens(helper: Line): boolean {
  return TOKEN_MAKERS.includes(helperName(helper));
}

/** Whether a helper is Git Credential Manager. */
export function isManager(helper: Line): boolean {
  return MANAGERS.includes(helperName(helper));
}

/** A helper's name in a sentence. */
export function helperTitle(helper: Line): string {
  if (isManager(helper)) return 'Git Credential Manager';
  const name = helperName(helper);
  return name === UNNAMED ? 'the helper that is a shell command' : `the ${name} helper`;
}
