// What the CLI uses of formats/. This list is not published, and may change in any release.
export { detectFormat, type FileFormat, IMPORT_FORMATS, type ImportFormat } from '../formats/detect';
export { readExtraHeaders } from '../formats/extra-headers';
export { formatGitCredentials, type PlainLogin, readGitCredentials } from '../formats/git-credentials';
export { formatJson, readJson } from '../formats/json-dictionary';
export { addManagerItem, managerRenews, readManagerFile } from '../formats/manager';
export { readNetrc } from '../formats/netrc';
export { readPassEntry } from '../formats/pass-entry';
export { type Found, type ImportProblem, isAmong, Reading } from '../formats/reading';
