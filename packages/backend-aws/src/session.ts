import { SecretsManagerClient, type SecretsManagerClientConfig } from '@aws-sdk/client-secrets-manager';
import { type Advice, type Context, StoreError } from '@git-credential-multi/core';
import { isStoreError, problemOf } from '@git-credential-multi/core/kit';
import type { AwsCredentialIdentity, AwsCredentialIdentityProvider, Pluggable } from '@smithy/types';
import type { Stopwatch } from './deadline';
import { type SdkError, SignInFailure } from './errors';
import { Network } from './network';
import { loadProfile, type Profile } from './profile';
import type { Settings } from './settings';
import { chooseSignIn } from './sign-in';

/**
 * After this long, we tell the user that we are waiting for a credential_process. It may be asking a question that the
 * user cannot see, since its stderr is not shown.
 */
const PATIENCE_MS = 2000;

// Stderr is shared with git, so the SDK must print nothing there.
const ignore = (): void => undefined;
const logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };
const NO_WARNING = 'AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED';

/**
 * Makes a client without the SDK's warning about Node's version. The variable is removed afterwards, because the agent
 * tells callers apart by their AWS_* variables.
 */
function quietClient(config: SecretsManagerClientConfig): SecretsManagerClient {
  const wasUnset = process.env[NO_WARNING] === undefined;
  process.env[NO_WARNING] = 'true';
  try {
    return new SecretsManagerClient(config);
  } finally {
    if (wasUnset) Reflect.deleteProperty(process.env, NO_WARNING);
  }
}

/** One sign-in to AWS, with the SDK client that holds its keys and its clock correction. */
export class Session {
  /** AWS has accepted this session's keys at least once. */
  worked = false;
  /** No call waits for this session any more, so it must not prompt for an MFA code. */
  abandoned = false;
  /** The session is still loading its profile or its keys, or has failed to load them. */
  unsettled = true;
  private asked = false;
  private client?: Promise<SecretsManagerClient>;

  constructor(
    private readonly settings: Settings,
    private readonly context: Context,
    private readonly stopwatch: Stopwatch,
  ) {}

  get sdk(): Promise<SecretsManagerClient> {
    return (this.client ??= this.connect());
  }

  private async connect(): Promise<SecretsManagerClient> {
    const profile = await loadProfile(this.settings.profile);
    const network = new Network(process.env.AWS_CA_BUNDLE || profile.values.ca_bundle);
    return quietClient({
      region: this.settings.region,
      profile: profile.name,
      endpoint: this.settings.endpoint ?? profile.endpoint,
      ignoreConfiguredEndpointUrls: true,
      requestHandler: network,
      // The SDK caches the keys that a plain function returns. Its own providers renew keys in the background, which
      // could prompt for an MFA code at any time.
      credentials: (caller) => this.signIn(profile, network, caller),
      logger,
      // `Client` does the retries. The SDK's are too few when many machines are throttled, and ignore our deadline.
      maxAttempts: 1,
    });
  }

  private async signIn(
    profile: Profile,
    network: Network,
    caller: Parameters<AwsCredentialIdentityProvider>[0],
  ): Promise<AwsCredentialIdentity> {
    this.unsettled = true;
    network.failure = undefined;
    const waiting = `the credential_process of the AWS profile "${profile.name}", which may be waiting for your input`;
    const notice = profile.runsProcess
      ? setTimeout(() => this.context.waiting?.(waiting), PATIENCE_MS)
      : undefined;
    const askForCode = (serial: string): Promise<string> => {
      clearTimeout(notice);
      return this.askForCode(profile.name, serial);
    };
    try {
      const provider = await chooseSignIn(profile, this.settings.environmentFirst, {
        profile: profile.name,
        logger,
        clientConfig: { requestHandler: network },
        // The real code is asked for by the plugin below. The SDK calls this provider before the role's source profile
        // has signed in, and crashes if that sign-in fails while the prompt is open.
        mfaCodeProvider: () => Promise.resolve(''),
        clientPlugins: [withMfaCode(askForCode)],
      });
      const keys = await provider(caller);
      this.unsettled = false;
      return keys;
    } catch (thrown) {
      const error = (network.failure as SdkError | undefined) ?? (thrown as SdkError);
      throw isStoreError(error) ? error : new SignInFailure(error, this.settings, this.asked);
    } finally {
      clearTimeout(notice);
    }
  }

  private async askForCode(profile: string, serial: string): Promise<string> {
    const refuse = ({ message, fixes, ...cause }: Advice & { message: string }): never => {
      const retry = fixes?.length ? fixes : ['try again in a terminal'];
      throw new StoreError('locked', `the AWS profile "${profile}" needs an MFA code, but ${message}`, {
        ...cause,
        fixes: [...retry, 'put the temporary keys of an MFA session in the AWS_* environment variables'],
      });
    };
    if (this.abandoned) refuse({ reason: 'timeout', message: 'time ran out' });
    this.asked = true;
    const prompt = `Enter the MFA code for the AWS profile "${profile}" (${serial})`;
    const typed = await this.stopwatch
      .stopFor(() => this.context.askPassphrase(prompt))
      .catch((error: unknown) =>
        refuse(isStoreError(error) ? problemOf(error) : { message: 'none was given' }),
      );
    const code = typed.replaceAll(' ', '');
    // Only six digits are sent to AWS. Anything else may be a password that was typed at the wrong prompt.
    return /^\d{6}$/.test(code)
      ? code
      : refuse({ reason: 'wrong-mfa-code', message: 'what you typed was not six digits' });
  }
}

/** Adds the MFA code to STS's AssumeRole call. The user is asked once, even if the call is retried. */
function withMfaCode(ask: (serial: string) => Promise<string>): Pluggable<{ SerialNumber?: string }, object> {
  return {
    applyToStack: (stack) =>
      stack.add(
        (next) => async (call) => {
          const { SerialNumber } = call.input;
          const code = SerialNumber ? { TokenCode: await ask(SerialNumber) } : {};
          return next({ ...call, input: { ...call.input, ...code } });
        },
        { step: 'initialize' },
      ),
  };
}
