export { type GitServer, startGitServer } from './git-server';
export { Gnupg } from './gnupg';
export { ROOT } from './install';
export { type Keyring, startKeyring } from './keyring';
export { needs } from './programs';
export { type Result, type RunOptions, Sandbox } from './sandbox';
export { assertClonesAndPushes } from './scenario';
export { Terminal } from './terminal';
