// A hint is a stanza without a key, which other age programs pass over: `-> multi-hint TYPE FINGERPRINT [SALT]`.
// It lets an error name the keys that would fit, and carries the salt that ssh-agent must sign.
import { tagOf } from '../ssh/public-key';
import { isAgeFile, parseAgeFile, type Stanza } from './read';
import { isSshStanza } from './stanzas';

const HINT = 'multi-hint';

export interface Hint {
  readonly type: string;
  readonly fingerprint: string;
  readonly salt?: string;
}

export function hintStanza({ type, fingerprint, salt }: Hint): Stanza {
  return { args: [HINT, type, fingerprint, ...(salt ? [salt] : [])], body: Buffer.alloc(0) };
}

export function hintsIn(stanzas: readonly Stanza[]): Hint[] {
  return stanzas
    .filter(({ args }) => args[0] === HINT)
    .map(({ args: [, type = '', fingerprint = '', salt] }) => ({ type, fingerprint, salt }));
}

/**
 * Whether the header shows that the file is encrypted to this key. Without hints, that can be seen only for an SSH
 * key.
 */
export function namesKey(stanzas: readonly Stanza[], fingerprint: string): boolean {
  const hints = hintsIn(stanzas);
  if (hints.length) return hints.some((hint) => hint.fingerprint === fingerprint);
  return stanzas.some((stanza) => isSshStanza(stanza) && stanza.args[1] === tagOf(fingerprint));
}

/** The recipients that a store's file names without being opened. The original format names none. */
export function hintedFingerprints(bytes: Buffer): string[] {
  return isAgeFile(bytes) ? hintsIn(parseAgeFile(bytes).stanzas).map(({ fingerprint }) => fingerprint) : [];
}

/** The salt that ssh-agent must sign to open the file with this key, if the file has one. */
export function saltFor(fingerprint: string, stanzas: readonly Stanza[]): string | undefined {
  return hintsIn(stanzas).find((hint) => hint.fingerprint === fingerprint)?.salt;
}

/** The stanzas that hold the file key. rage adds "grease" ones that hold nothing. */
export function keyStanzas(stanzas: readonly Stanza[]): Stanza[] {
  return stanzas.filter(({ args: [type = ''] }) => type !== HINT && !type.endsWith('-grease'));
}

/** Without a hint, a stanza shows only the first five characters of an SSH key's fingerprint. */
export function describeStanza(stanza: Stanza): string {
  const [type, tag = ''] = stanza.args;
  return isSshStanza(stanza) ? `${type} SHA256:${tag.slice(0, 5)}…` : `an age key (${type})`;
}

export function identitiesThatFit(stanzas: readonly Stanza[]): string {
  const hints = hintsIn(stanzas).map(({ type, fingerprint }) => `${type} ${fingerprint}`);
  return (hints.length ? hints : keyStanzas(stanzas).map(describeStanza)).join(', ');
}
