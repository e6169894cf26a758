// What the CLI uses of entries/. This list is not published, and may change in any release.
export { type Access, holdsToken, type Probe } from '../entries/access';
export {
  accountsOf,
  byUser,
  type Ground,
  type Purpose,
  type Repository,
  shortlist,
} from '../entries/accounts';
export { parseAddress, parseEntryName, sampleUrl } from '../entries/address';
export { type Answer, answer, secretSource } from '../entries/answer';
export { attemptOf, pauseLeft, withAttempt, withFailure, withoutAttempt } from '../entries/attempt';
export {
  type Binding,
  bindingAt,
  bindingsIn,
  keyInTheWay,
  orphanedBindings,
  withBinding,
} from '../entries/binding';
export type { Request } from '../entries/capabilities';
export {
  type Action,
  CONFLICT_CHOICES,
  copyHost,
  type CopyRules,
  type Decision,
  type Incoming,
  type OnConflict,
} from '../entries/copy';
export {
  displayKey,
  displayUsername,
  entryName,
  type EntryRef,
  holdsPassword,
  looksLikeToken,
  MASK,
} from '../entries/display';
export { type Edit, editsBetween } from '../entries/edits';
export {
  expiresAt,
  hasSecret,
  hasToken,
  holdsSecretOf,
  isBinding,
  isExpired,
  isLogin,
  nextStamp,
  savedAt,
} from '../entries/entry';
export { indexEntries } from '../entries/entry-index';
export { jwtClaims, withTokenExpiry } from '../entries/jwt';
export {
  type Address,
  addressOf,
  DOCKER_PROTOCOL,
  formatKey,
  hostOf,
  parseKey,
  pathOf,
  portOf,
  servingHosts,
  siteOf,
  wildcardOf,
  wildcardsOf,
} from '../entries/key';
export { type Match, matches, segmentsOf, type Step, STEPS, usernameOf } from '../entries/match';
export { type Conflict, editsByHost, mergeEdits } from '../entries/merge-edits';
export { defaultEntry, isChosen, keepingFirst } from '../entries/passed-along';
export {
  DAY,
  DEFAULT_KEEP_DAYS,
  distinctCopies,
  type Erased,
  findKey,
  liveEntries,
  restorable,
  softDelete,
  withErasedCopy,
  withRestored,
  worthKeeping,
} from '../entries/restorable';
export { losesSecret, parseExpiry, withRule } from '../entries/rule';
export { noEntry, selectKeys, unmasked } from '../entries/select';
export {
  APP_USER,
  canRefresh,
  isApp,
  isDue,
  isSignIn,
  isStandIn,
  refreshLead,
  renewsItself,
  SIGN_IN_FIELDS,
  type SignInFields,
  versionOf,
  wasIssued,
  withoutAccess,
} from '../entries/sign-in';
export { mergeEntries, type MergeRules, type Sides, SIDES } from '../entries/three-way';
export { parseUrl, type UrlParts } from '../entries/url';
