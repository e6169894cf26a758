// All that a store does besides reading. It is one lazy file, so that a `get` parses none of it.
export { checkHealth } from './health';
export { otherReaders } from './membership';
export { recipientCommands } from './recipient-commands';
export { exposuresIn } from './removals';
export { startAnew } from './start-anew';
export { update } from './update';
export { upgrade } from './upgrade';
export { versionsOf } from './versions';
export { rewrite } from './write';
