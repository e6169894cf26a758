// COMMAND's environment: the user's own, with the loan's settings and without what would make the loan pointless.
import { TOKEN_VARIABLES } from '../../git/forge-clis';
import { choosing } from '../../stores/agent/environment';
import { loadBackend } from '../../stores/plugins';
import { secretVariables, type StoreSpec } from '../../stores/spec';
import { holdsPrivateKey } from '../../system/secrets';
import { type GuestSetting, settingsIn, variablesFor } from './guest-config';
import { formsOf } from './secret-forms';

/** A login in git's settings: a header, or a URL with a password. CI systems pass theirs in this way. */
const LOGIN_IN_CONFIG = /authorization:|:\/\/[^/\s]*:[^/\s]*@/i;

export interface GuestEnvironment {
  readonly env: NodeJS.ProcessEnv;
  /** The names of the variables that were left out. */
  readonly withheld: readonly string[];
}

export function guestEnvironment(
  own: NodeJS.ProcessEnv,
  settings: readonly GuestSetting[],
  secrets: readonly string[],
  stores: readonly StoreSpec[],
): GuestEnvironment {
  const forms = formsOf(secrets);
  const named = [...TOKEN_VARIABLES, ...stores.flatMap((store) => keyVariables(own, store))];
  const isSecret = ([name, value = '']: [string, string | undefined]): boolean =>
    named.some((one) => isSameName(one, name)) ||
    holdsPrivateKey(value) ||
    secrets.includes(value) ||
    forms.some((form) => value.includes(form)) ||
    (name.startsWith('GIT_CONFIG_') && LOGIN_IN_CONFIG.test(value));
  const withheld = Object.entries(own)
    .filter(isSecret)
    .map(([name]) => name);

  // Git fails at a gap in the numbers, so the settings that stay are numbered anew.
  const earlier = settingsIn(own).filter(
    (_, at) => !withheld.includes(`GIT_CONFIG_KEY_${at}`) && !withheld.includes(`GIT_CONFIG_VALUE_${at}`),
  );
  const kept = Object.entries(own).filter(
    ([name]) => !withheld.includes(name) && !/^GIT_CONFIG_(KEY|VALUE)_\d+$/.test(name),
  );
  return { env: { ...Object.fromEntries(kept), ...variablesFor([...earlier, ...settings]) }, withheld };
}

/** The variables that open a store: the one that `--key-env` names, and such as AWS_SECRET_ACCESS_KEY. */
function keyVariables(env: NodeJS.ProcessEnv, store: StoreSpec): string[] {
  const declared = choosing(env, loadBackend(store.backend).environment ?? []).map(([name]) => name);
  return [
    ...secretVariables(store),
    ...declared.filter((name) => /SECRET|TOKEN|KEY|PASS(PHRASE|WORD)$/.test(name)),
  ];
}

function isSameName(a: string, b: string): boolean {
  return process.platform === 'win32' ? a.toUpperCase() === b.toUpperCase() : a === b;
}
