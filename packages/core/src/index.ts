// The public interface. Whatever is exported here keeps working in every later release.
export type {
  Backend,
  Change,
  Context,
  Entries,
  Entry,
  Finding,
  Option,
  OptionValues,
  Recipient,
  Recipients,
  Store,
} from './backend';
export { fromBytes, toBytes } from './bytes';
export { sameEntries } from './entry';
export { StoreError, type StoreErrorCode } from './errors';
export { readFileIfExists, replaceFile } from './files';
export { withLock } from './lock';
