import type { AgentRecipient } from './identities/agent-identity';
import { fingerprintOf, PublicKey } from './ssh/public-key';

/** A public key that a store is encrypted to. In the store and in `keys:add` it is one line of text. */
export interface Recipient {
  readonly type: string;
  readonly fingerprint: string;
  readonly comment: string;
  /** An SSH key, or `age1…`. */
  readonly key: PublicKey | string;
  readonly agent?: AgentRecipient;
}

const AGENT_WORD = /(?:^|\s)multi-agent=([\w+/]+),(age1\w+),([\w+/]+)$/;

export function recipientOf(key: PublicKey | string, comment = ''): Recipient {
  if (typeof key !== 'string') return { type: key.type, fingerprint: key.fingerprint, comment, key };
  // A post-quantum recipient is nearly 2,000 characters long.
  return { type: 'age', fingerprint: key.length > 100 ? fingerprintOf(key) : key, comment, key };
}

export function parseRecipient(line: string): Recipient | undefined {
  const [, age, ageComment] = /^(age1[a-z0-9]+)(?:\s+(.*))?$/.exec(line.trim()) ?? [];
  if (age) return recipientOf(age, ageComment);
  const key = PublicKey.parse(line);
  if (!key) return undefined;
  const [word, salt = '', recipient = '', proof = ''] = AGENT_WORD.exec(key.comment) ?? [];
  return {
    ...recipientOf(key, key.comment.replace(AGENT_WORD, '')),
    agent: word ? { salt, recipient, proof } : undefined,
  };
}

export function formatRecipient({ key, comment, agent }: Recipient): string {
  const word = agent && `multi-agent=${agent.salt},${agent.recipient},${agent.proof}`;
  return [key.toString(), comment, word].filter(Boolean).join(' ');
}

export function describeRecipient({ type, fingerprint, comment }: Recipient): string {
  return `${type} ${fingerprint}${comment && ` (${comment})`}`;
}

export function includes(
  list: readonly { fingerprint: string }[],
  { fingerprint }: { fingerprint: string },
): boolean {
  return list.some((other) => other.fingerprint === fingerprint);
}

/** Each recipient once. Of two lines for one key, the first counts. */
export function distinct(recipients: readonly Recipient[]): Recipient[] {
  return recipients.filter((recipient, index) => !includes(recipients.slice(0, index), recipient));
}
