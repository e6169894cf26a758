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

/** A credential_process that takes longer is likely to be asking a person, and its stderr is not shown. */
const PATIENCE_MS = 2000;

// Stderr is shared with git, so the SDK must print nothing there.
const ignore = (): void => undefined;
const logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };
const NO_WARNING = 'AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED';

/** The SDK reads the variable once. Left set, it would make the agent take this caller for another. */
function quietClient(config: SecretsManagerClientConfig): SecretsManagerClient {
  const wasUnset = process.env[NO_WARNING] === undefined;
  process.env[NO_WARNING] = 'true';
  try {
    return new SecretsManagerClient(config);
  } finally {
    if (wasUnset) Reflect.deleteProperty(process.env, NO_WARNING);
  }
}

/** One sign-in, and the SDK's client that holds its keys and its correction of the clock. */
export class Session {
  /** AWS has accepted its keys. */
  worked = false;
  /** Nobody waits for it any more, so it must ask no one. */
  abandoned = false;
  /** It is loading its profile or its keys, or failed to. */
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
      // The SDK keeps what a plain function gives. Its own providers renew unasked, and would prompt unasked.
      credentials: (caller) => this.signIn(profile, network, caller),
      logger,
      // The SDK's own retries are too few for a throttled fleet, and know nothing of the deadline.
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
    const waiting = `the credential_process of the AWS profile "${profile.name}", which may be asking you`;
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
        // The SDK calls this before the role's source has signed in, and crashes if that fails meanwhile.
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
        fixes: [...retry, 'put the keys of a session in the environment'],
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
    // Anything else may be a password that was typed at the wrong prompt.
    return /^\d{6}$/.test(code)
      ? code
      : refuse({ reason: 'wrong-mfa-code', message: 'that was not six digits' });
  }
}

/** Puts the code into STS's AssumeRole, once for all the tries of that call. */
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
