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

/** A passing fault is tried this often. Throttling is tried until the deadline. */
const MAX_ATTEMPTS = 4;

/** The SDK, with deadlines, retries and errors for people. */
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
   * @param options With `once` no passing fault is retried, for a caller that has a better second try.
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
        // The SDK holds on to a sign-in that hangs. One that is done is kept, since it may have cost an MFA code.
        if (session.unsettled) session.abandoned = true;
        if (thrown instanceof SignInFailure && thrown.throttled) {
          await deadline.pause('throttled', 'AWS throttles the sign-in');
          continue;
        }
        if (isStoreError(thrown)) throw thrown;
        const error = thrown as SdkError & Parameters<typeof isTransientError>[0];
        const failure = new CallFailure(action, subject, error, this.settings);
        if (failure.code === 'locked') {
          // The SDK has just learnt the time from the refusal.
          if (error.$metadata?.clockSkewCorrected && corrected !== session) {
            corrected = session;
            continue;
          }
          session.abandoned = true;
          // Keys that worked have run out, sooner than this clock said.
          if (session.worked) continue;
          throw failure;
        }
        // With a wrong clock the SDK marks every refusal so, and would have it tried again.
        delete error.$metadata?.clockSkewCorrected;
        // The SDK counts a full quota as throttling, but it lasts for hours.
        const throttled = isThrottlingError(error) && error.name !== 'LimitExceededException';
        const retry = throttled || (isTransientError(error) && ++faults < MAX_ATTEMPTS);
        if (once || !retry) throw failure;
        if (throttled) await deadline.pause('throttled', 'AWS throttles the calls');
        else await deadline.pause('timeout', 'the calls fail');
      }
    }
  }

  /** The agent keeps a store for long, so a new sign-in or an edit under ~/.aws must make a new session. */
  private session(): Session {
    const stamp = profileFiles()
      .map((file) => fileStamp(file))
      .join();
    if (this.current?.stamp !== stamp || this.current.session.abandoned)
      this.current = { stamp, session: new Session(this.settings, this.context, this.stopwatch) };
    return this.current.session;
  }
}
