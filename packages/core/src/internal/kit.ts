// What the CLI uses of kit/ and store/. This list is not published, and may change in any release.
export { percentDecode, percentEncode } from '../kit/bytes';
export { decodeText } from '../kit/decode-text';
export {
  changedMeanwhile,
  errnoOf,
  errorOf,
  fileFailure,
  InputError,
  isInputError,
  isProblemError,
  isStoreError,
  messageOf,
  ProblemError,
  problemOf,
  splitAtFix,
} from '../kit/errors';
export {
  expandPath,
  fileStamp,
  MAX_FILE_BYTES,
  realPath,
  replaceFile,
  replaceKeepingMode,
} from '../kit/files';
export { pinentryTerminal, readGpgStatus } from '../kit/gpg';
export { shortHash } from '../kit/hash';
export { homeFolder } from '../kit/home';
export { holdLock, lockPath } from '../kit/lock';
export { ownerName, ownerStatus } from '../kit/owner';
export {
  type ErrorCode,
  explaining,
  formatCommand,
  formatFix,
  formatFixes,
  formatProblem,
  type Problem,
  withStoreFlags,
} from '../kit/problem';
export { argumentsOf, isBackgroundJob, mayPrompt, type Process, processOf } from '../kit/process';
export { disableCwdProgramSearch, findOnPath, programPath, quoteWord } from '../kit/program';
export { runProgram } from '../kit/run';
export { assertResponsive, shareOf } from '../kit/stalled-files';
export { giveTo, makeFolder, rightfulOwner } from '../kit/sudo';
export { counted, isTokenText, isTrue, printable, someOf } from '../kit/text';
export { formatDictionary, readJsonc } from '../store/dictionary';
export { erasedKey, isErasedKey, parseErasedKey, plainKey } from '../store/erased-key';
export {
  definedFields,
  entryProblem,
  GIT_FIELDS,
  isObject,
  MAX_REQUEST_BYTES,
  sameEntry,
  SECRET_FIELDS,
  valueProblem,
} from '../store/fields';
export { readAll, readHosts, settleHosts } from '../store/read-hosts';
