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

export function recipientOf(key: PublicKey | string, remark = ''): Recipient {
  // ssh-agent takes any text as a comment, and the store needs it on one line.
  const comment = remark && remark.replace(/[\s\0-\x1f\x7f-\x9f]+/g, ' ').trim();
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

/** The reason why age cannot encrypt to this recipient, if the key's type or size is the problem. */
export function recipientProblem({ key }: Recipient): string | undefined {
  return typeof key === 'string' ? undefined : key.problem;
}

export function formatRecipient({ key, comment, agent }: Recipient): string {
  const word = agent && `multi-agent=${agent.salt},${agent.recipient},${agent.proof}`;
  return [key.toString(), comment, word].filter(Boolean).join(' ');
}

export function describeRecipient({ type, fingerprint, comment }: Recipient): string {
  return `${type} ${fingerprint}${comment && ` (${comment})`}`;
}

export function sameRecipient<T extends { fingerprint: string }>(
  list: readonly T[],
  { fingerprint }: { fingerprint: string },
): T | undefined {
  return list.find((other) => other.fingerprint === fingerprint);
}

export function includes(list: readonly { fingerprint: string }[], one: { fingerprint: string }): boolean {
  return !!sameRecipient(list, one);
}

/** Removes duplicates. If two lines have the same key, the first one stays. */
export function distinct(recipients: readonly Recipient[]): Recipient[] {
  return recipients.filter((recipient, index) => !includes(recipients.slice(0, index), recipient));
}
