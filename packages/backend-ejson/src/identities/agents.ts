// The user's ssh-agents, and the keys that they hold.
import { type Context, readFileIfExists } from '@git-credential-multi/core';
import { expandPath, messageOf, problemOf, runProgram } from '@git-credential-multi/core/kit';
import type { PublicKey } from '../ssh/public-key';
import { listKeys, sign } from '../ssh/ssh-agent';
import { strings } from '../ssh/wire';
import type { Signer } from './agent-identity';

export interface AgentKey {
  readonly key: PublicKey;
  readonly sign: Signer;
  /** The agent holds a certificate for the key. Tools such as Teleport replace both every day. */
  readonly certified: boolean;
}

export interface AgentSearch {
  readonly keys: AgentKey[];
  /** An agent did not answer in time, as happens when a password manager is locked. */
  readonly silent: boolean;
}

/** The `wanted` keys of the first agent that has any. */
export async function searchAgents(
  wanted: (key: PublicKey) => boolean,
  patient: boolean,
  context: Context,
): Promise<AgentSearch> {
  const onWait = (): void =>
    context.waiting?.('ssh-agent, which may be asking you to unlock it or to approve');
  let silent = false;
  for await (const socket of sockets(context)) {
    const all = await listKeys(socket, patient ? onWait : undefined).catch((error: unknown) => {
      silent ||= problemOf(error).reason === 'timeout';
      context.trace(`the ssh-agent at ${socket} is of no use: ${messageOf(error)}`);
      return [];
    });
    const certificates = all.filter(({ type }) => type.includes('-cert-'));
    const keys = all.filter(wanted).map((key): AgentKey => ({
      key,
      sign: (data) => sign(socket, key, data, onWait),
      certified: certificates.some(({ wire }) => wire.includes(key.wire.subarray(strings(key.type).length))),
    }));
    if (keys.length) return { keys, silent };
  }
  return { keys: [], silent };
}

async function* sockets(context: Context): AsyncGenerator<string> {
  const windowsPipe = process.platform === 'win32' ? '\\\\.\\pipe\\openssh-ssh-agent' : undefined;
  const usual = process.env.SSH_AUTH_SOCK || windowsPipe;
  if (usual) yield usual;
  const configured = await identityAgent().catch((error: unknown) => {
    context.trace(`cannot read IdentityAgent from ~/.ssh/config: ${messageOf(error)}`);
  });
  if (configured && configured !== usual) yield configured;
}

/**
 * The `IdentityAgent` that ~/.ssh/config sets for every host. `ssh -G` reads it, since ssh knows the file's patterns
 * and tokens.
 */
async function identityAgent(): Promise<string | undefined> {
  const config = expandPath('~/.ssh/config');
  if (!/^\s*(identityagent|include)\b/im.test(readFileIfExists(config)?.toString() ?? '')) return undefined;
  const args = ['-G', '-F', config, '-o', 'CanonicalizeHostname=no', 'git-credential-multi.invalid'];
  const { stdout } = await runProgram('ssh', args, { ifMissing: 'set SSH_AUTH_SOCK' });
  const [, value = 'none'] = /^identityagent (.+?)\r?$/m.exec(stdout.toString()) ?? [];
  if (value === 'none' || value === 'SSH_AUTH_SOCK') return undefined;
  return /^\$\w+$/.test(value) ? process.env[value.slice(1)] : value.replace(/^~\/.*/, expandPath);
}
