// Everything that a store does besides reading. It is loaded on first use, so that git's `get` does not pay for it.
export { checkHealth } from './health';
export { otherReaders } from './membership';
export { recipientCommands } from './recipient-commands';
export { exposuresIn } from './removals';
export { startAnew } from './start-anew';
export { update } from './update';
export { upgrade } from './upgrade';
export { versionsOf } from './versions';
export { rewrite } from './write';
