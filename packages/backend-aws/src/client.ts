import {
  SecretsManagerClient,
  type SecretsManagerClientResolvedConfig,
  type ServiceInputTypes,
  type ServiceOutputTypes,
} from '@aws-sdk/client-secrets-manager';
import { type Context, StoreError } from '@git-credential-multi/core';
import { fileStamp, isStoreError } from '@git-credential-multi/core/kit';
import type { Command } from '@smithy/core/client';
import { getHomeDir, loadSharedConfigFiles } from '@smithy/core/config';
import { isThrottlingError, isTransientError } from '@smithy/core/retry';
import { join } from 'node:path';
import { Deadline } from './deadline';
import { CallFailure, type SdkError } from './errors';
import type { Settings } from './settings';

/** A passing fault is tried this often. Throttling is tried until the deadline. */
const MAX_ATTEMPTS = 4;

/** The SDK, with deadlines, retries and errors for people. */
export class Client {
  private session?: { readonly stamp: string; readonly sdk: Promise<SecretsManagerClient> };

  constructor(
    readonly settings: Settings,
    readonly context: Context,
  ) {}

  deadline(): Deadline {
    return new Deadline(this.settings.timeoutSeconds);
  }

  /**
   * @param action The call's name in IAM.
   * @param subject The secret's name, or the prefix.
   * @param options With `once` nothing is retried, for a caller that has a better second try.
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
    for (let faults = 0; ;) {
      this.context.trace(`aws: ${action} ${subject}`);
      try {
        return await deadline.run(async (abortSignal) => (await this.sdk()).send(command, { abortSignal }));
      } catch (thrown) {
        const error = thrown as SdkError & Parameters<typeof isTransientError>[0];
        const failure = isStoreError(thrown)
          ? thrown
          : new CallFailure(action, subject, error, this.settings);
        // The SDK holds on to keys that were turned down, and to a sign-in that hangs.
        if (failure === thrown || failure.code === 'locked') this.session = undefined;
        // The SDK counts a full quota as throttling, but it lasts for hours.
        const throttled = isThrottlingError(error) && error.name !== 'LimitExceededException';
        const retry = throttled || (isTransientError(error) && ++faults < MAX_ATTEMPTS);
        if (once || !retry) throw failure;
        await deadline.pause(`${throttled ? 'AWS throttles the calls' : 'the calls fail'}; try again later`);
      }
    }
  }

  /** The agent keeps a store for long, so a new sign-in or an edit under ~/.aws must make a new session. */
  private sdk(): Promise<SecretsManagerClient> {
    const { AWS_CONFIG_FILE, AWS_SHARED_CREDENTIALS_FILE } = process.env;
    const stamp = [AWS_CONFIG_FILE || '~/.aws/config', AWS_SHARED_CREDENTIALS_FILE || '~/.aws/credentials']
      .map((file) => fileStamp(file.startsWith('~/') ? join(getHomeDir(), file.slice(2)) : file))
      .join();
    if (this.session?.stamp !== stamp) this.session = { stamp, sdk: this.connect() };
    return this.session.sdk;
  }

  private async connect(): Promise<SecretsManagerClient> {
    const { region, profile, endpoint } = this.settings;
    // This also renews the SDK's own copy of the files, which it would keep for the life of the process.
    const files = await loadSharedConfigFiles({ ignoreCache: true });
    const profiles = ['default', ...Object.keys(files.configFile), ...Object.keys(files.credentialsFile)];
    // The SDK would go on to the machine's role, which can be another account's.
    if (profile !== undefined && !profiles.includes(profile)) {
      const problem = `there is no AWS profile "${profile}"`;
      throw new StoreError('invalid', `${problem}; see "aws configure list-profiles"`);
    }
    // Stderr is shared with git, so the SDK must print nothing there.
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
    const ignore = (): void => undefined;
    const logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };
    // The SDK's own retries are too few for a throttled fleet, and know nothing of the deadline.
    return new SecretsManagerClient({ region, profile, endpoint, logger, maxAttempts: 1 });
  }
}
