// What the CLI uses of request/. This list is not published, and may change in any release.
export { accountName, accountNotices } from '../request/account-notice';
export type { AlsoRecords, Login, Origin, Policy, Ports, RejectionFacts, Source } from '../request/context';
export { expiryProblem, signInAgain } from '../request/expiry';
export { readRequest } from '../request/parse';
export type { Link, Mint, Role } from '../request/query';
export { CAPABILITIES, formatReply } from '../request/reply';
export type { AccountPorts, AskServer, ProbeRecords } from '../request/repositories';
export { lookUp, type Resolution, resolve, type ReadableStore, type Visit } from '../request/resolve';
export { isOperation, type Operation, serve } from '../request/serve';
export { isRenewed, sourceLink } from '../request/sources';
