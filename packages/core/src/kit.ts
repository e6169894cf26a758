// What the built-in backends need beyond the interface, and so what any plugin may use. Whatever is exported here
// keeps working in every later release.
export { percentDecode, percentEncode } from './kit/bytes';
export { decodeText } from './kit/decode-text';
export { fileFailure, isStoreError, messageOf, problemOf } from './kit/errors';
export { expandPath, fileStamp, realPath } from './kit/files';
export { readGitHistory } from './kit/git-history';
export { pinentryTerminal, readGpgStatus } from './kit/gpg';
export { clearDeadLocks, lockPath } from './kit/lock';
export { mapFewAtOnce } from './kit/parallel';
export { mayPrompt } from './kit/process';
export { quoteWord } from './kit/program';
export { runProgram } from './kit/run';
export { markSeen, wasSeen } from './kit/seen';
export { assertResponsive } from './kit/stalled-files';
export { makeFolder } from './kit/sudo';
export { displayKey } from './entries/display';
export { hostOf } from './entries/key';
export { secretsOf } from './entries/secrets';
export { findingOf } from './store/backend';
export { type Dictionary, formatDictionary, readDictionary } from './store/dictionary';
export { isErasedKey } from './store/erased-key';
export { GIT_FIELDS, isEntry, isObject, sameEntry } from './store/fields';
