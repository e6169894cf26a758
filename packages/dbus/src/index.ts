export { SecretService } from './secret-service';
export { hasLocalBus } from './session-bus';
