export type { MethodCall } from './message';
export { SessionBus } from './session-bus';
