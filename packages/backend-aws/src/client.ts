import type {
  SecretsManagerClientResolvedConfig,
  ServiceInputTypes,
  ServiceOutputTypes,
} from '@aws-sdk/client-secrets-manager';
import type { Context } from '@git-credential-multi/core';
import { fileStamp, isStoreError } from '@git-credential-multi/core/kit';
import type { Command } from '@smithy/core/client';
import { isThrottlingError, isTransientError } from '@smithy/core/retry';
import { Deadline, Stopwatch } from './deadline';
import { CallFailure, type SdkError, SignInFailure } from './errors';
import { profileFiles } from './profile';
import { Session } from './session';
import type { Settings } from './settings';

/** How many times a call is tried after temporary faults. A throttled call is retried until the deadline. */
const MAX_ATTEMPTS = 4;

/** Wraps the AWS SDK with deadlines, retries and readable errors. */
export class Client {
  private readonly stopwatch = new Stopwatch();
  private current?: { readonly stamp: string; readonly session: Session };

  constructor(
    readonly settings: Settings,
    readonly context: Context,
  ) {}

  deadline(): Deadline {
    return new Deadline(this.settings.timeoutSeconds, this.stopwatch);
  }

  /**
   * @param action The call's name in IAM.
   * @param subject The secret's name, or the prefix.
   * @param options With `once`, a temporary fault is not retried, because the caller has a better fallback.
   */
  async call<Input extends ServiceInputTypes, Output extends ServiceOutputTypes>(
    deadline: Deadline,
    action: string,
    subject: string,
    command: Command<
      Input,
      Output,
      SecretsManagerClientResolvedConfig,
      ServiceInputTypes,
      ServiceOutputTypes
    >,
    { once = false } = {},
  ): Promise<Output> {
    let corrected: Session | undefined;
    for (let faults = 0; ;) {
      this.context.trace(`aws: ${action} ${subject}`);
      const session = this.session();
      try {
        const output = await deadline.run(async (abortSignal) =>
          (await session.sdk).send(command, { abortSignal }),
        );
        session.worked = true;
        return output;
      } catch (thrown) {
        // Drop a session whose sign-in did not finish, because the SDK would keep waiting for it. A session that has
        // signed in is kept, since the user may have typed an MFA code for it.
        if (session.unsettled) session.abandoned = true;
        if (thrown instanceof SignInFailure && thrown.throttled) {
          await deadline.pause('throttled', 'AWS throttles the sign-in');
          continue;
        }
        if (isStoreError(thrown)) throw thrown;
        const error = thrown as SdkError & Parameters<typeof isTransientError>[0];
        const failure = new CallFailure(action, subject, error, this.settings);
        if (failure.code === 'locked') {
          // The SDK has just corrected its clock from the reply's date, so one more try may succeed.
          if (error.$metadata?.clockSkewCorrected && corrected !== session) {
            corrected = session;
            continue;
          }
          session.abandoned = true;
          // Keys that worked before have expired earlier than our clock expected. Try again with a new session.
          if (session.worked) continue;
          throw failure;
        }
        // With a wrong clock the SDK sets this flag on every error, which makes each one look temporary.
        delete error.$metadata?.clockSkewCorrected;
        // The SDK counts a full quota as throttling, but a quota stays full for hours, so retrying is useless.
        const throttled = isThrottlingError(error) && error.name !== 'LimitExceededException';
        const retry = throttled || (isTransientError(error) && ++faults < MAX_ATTEMPTS);
        if (once || !retry) throw failure;
        if (throttled) await deadline.pause('throttled', 'AWS throttles the calls');
        else await deadline.pause('timeout', 'the calls keep failing');
      }
    }
  }

  /**
   * The current session. The agent keeps a store open for a long time, so the session is replaced when it was
   * abandoned, or when a file under ~/.aws has changed.
   */
  private session(): Session {
    const stamp = profileFiles()
      .map((file) => fileStamp(file))
      .join();
    if (this.current?.stamp !== stamp || this.current.session.abandoned)
      this.current = { stamp, session: new Session(this.settings, this.context, this.stopwatch) };
    return this.current.session;
  }
}
