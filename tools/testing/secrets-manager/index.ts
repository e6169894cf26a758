// AWS Secrets Manager on loopback, as its API reference describes it. Of a signature, only the time is checked.
// The benchmark uses it too, so nothing here imports the test runner.
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Account, type Input, Refusal } from './account';
import { allows, type Policy } from './policy';
import { serveSts, stsRefusal } from './sts';

export interface Call {
  /** Such as `GetSecretValue`. */
  readonly action: string;
  readonly accessKey: string;
  readonly region?: string;
  readonly input: Input;
  /** The fields of a call to STS. */
  readonly form?: Readonly<Record<string, string>>;
}

/** What goes wrong with the next calls. */
export interface Fault {
  /** Only this action is hit. */
  readonly action?: string;
  /** How many calls are hit. The default is all. */
  times?: number;
  /** Runs before the call is served, to let another writer get in between. */
  readonly before?: (call: Call) => unknown;
  /** Refuses the call under this name, such as `ThrottlingException`. */
  readonly error?: string;
  readonly message?: string;
  readonly status?: number;
  /** Never answers. */
  readonly hang?: boolean;
  /** Carries the call out, and then drops the connection. */
  readonly loseReply?: boolean;
  /** Answers with this text in place of the service, as a proxy may. */
  readonly body?: string;
}

const DEFAULT_KEY = 'AKIATEST';
const MAX_BATCH = 20;
const MAX_SKEW_MS = 300_000;
const METHODS = {
  CreateSecret: 'create',
  DeleteSecret: 'delete',
  DescribeSecret: 'describe',
  GetSecretValue: 'get',
  ListSecrets: 'list',
  PutSecretValue: 'put',
  RestoreSecret: 'restore',
  UpdateSecretVersionStage: 'moveLabel',
} as const;

export class SecretsManager {
  /** Every call so far, the refused ones too. */
  readonly calls: Call[] = [];
  /** The first fault that fits a call hits it. */
  readonly faults: Fault[] = [];
  /** How far this server's clock is ahead of the machine's. */
  clockAheadMs = 0;
  /** The only MFA code that STS takes. */
  readonly mfaCode = '123456';
  private readonly accounts = new Map<string, Account>();
  private readonly policies = new Map<string, Policy>();
  private readonly http = createServer((request, response) => {
    this.respond(request, response).catch(() => response.destroy());
  });

  /** Whoever starts it must `close` it. */
  static async start(): Promise<SecretsManager> {
    const server = new SecretsManager();
    await new Promise<void>((done) => server.http.listen(0, '127.0.0.1', done));
    return server;
  }

  get url(): string {
    return `http://127.0.0.1:${(this.http.address() as AddressInfo).port}`;
  }

  /** The variables that keep every call of the SDK on this server, those for SSO and STS too. */
  env(accessKey = DEFAULT_KEY): Record<string, string> {
    return {
      AWS_ENDPOINT_URL: this.url,
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: accessKey,
      AWS_SECRET_ACCESS_KEY: 'dummy-secret-key',
      AWS_EC2_METADATA_DISABLED: 'true',
    };
  }

  /** Each access key has an account of its own, unless `addRole` made it. */
  account(accessKey = DEFAULT_KEY): Account {
    const account = this.accounts.get(accessKey) ?? new Account();
    this.accounts.set(accessKey, account);
    return account;
  }

  /** Makes an access key of the default account that may do only what `policy` allows. */
  addRole(accessKey: string, policy: Policy): void {
    this.accounts.set(accessKey, this.account());
    this.policies.set(accessKey, policy);
  }

  /** The actions called since the last time that this was asked. It empties `calls`. */
  takeCalls(): string[] {
    return this.calls.splice(0).map(({ action }) => action);
  }

  close(): void {
    this.http.close().closeAllConnections();
  }

  private async respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const call = await readCall(request);
    this.calls.push(call);
    const fault = this.faults.find(({ action = call.action, times = 1 }) => action === call.action && times);
    if (fault?.times) fault.times--;
    await fault?.before?.(call);
    if (fault?.hang) return;
    response.setHeader('Content-Type', 'application/x-amz-json-1.1');
    const now = Date.now() + this.clockAheadMs;
    response.setHeader('Date', new Date(now).toUTCString());
    let body: string;
    try {
      if (Math.abs(signedAt(request) - now) > MAX_SKEW_MS)
        throw new Refusal(call.form ? 'SignatureDoesNotMatch' : 'InvalidSignatureException', 'Wrong time.');
      if (fault?.error) throw new Refusal(fault.error, fault.message ?? 'Injected.', fault.status);
      body =
        fault?.body ??
        (call.form ? serveSts(call.form, this.mfaCode, now) : JSON.stringify(this.serve(call)));
      response.statusCode = fault?.status ?? 200;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      body = call.form ? stsRefusal(error) : JSON.stringify({ __type: error.name, Message: error.message });
      response.statusCode = error.status;
    }
    if (fault?.loseReply) response.destroy();
    else response.end(body);
  }

  private serve(call: Call): object {
    const { action, accessKey, input } = call;
    if (action === 'GetRoleCredentials') {
      const keys = { accessKeyId: DEFAULT_KEY, secretAccessKey: 'dummy', sessionToken: 'dummy' };
      return { roleCredentials: { ...keys, expiration: Date.now() + 3_600_000 } };
    }
    const account = this.account(accessKey);
    const name = input.SecretId ?? input.Name;
    const policy = this.policies.get(accessKey);
    if (policy && !allows(policy, action, name === undefined ? '*' : account.arnOf(name))) {
      throw new Refusal('AccessDeniedException', `No policy allows secretsmanager:${action}.`);
    }
    if (action === 'BatchGetSecretValue') return this.serveBatch(call);
    if (!Object.hasOwn(METHODS, action)) throw new Refusal('UnknownOperationException', action);
    return account[METHODS[action as keyof typeof METHODS]](input);
  }

  private serveBatch({ accessKey, input: { SecretIdList = [] } }: Call): object {
    if (!SecretIdList.length || SecretIdList.length > MAX_BATCH) {
      throw new Refusal('ValidationException', `SecretIdList takes 1 to ${MAX_BATCH} names.`);
    }
    const reply = { SecretValues: [] as object[], Errors: [] as object[] };
    // AWS promises no order, so a client must not get away with counting on one.
    for (const SecretId of SecretIdList.toReversed()) {
      try {
        reply.SecretValues.push(this.serve({ action: 'GetSecretValue', accessKey, input: { SecretId } }));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        reply.Errors.push({ SecretId, ErrorCode: error.name, Message: error.message });
      }
    }
    return reply;
  }
}

/** NaN for a call that is not signed. */
function signedAt({ headers }: IncomingMessage): number {
  return Date.parse(String(headers['x-amz-date']).replace(/^(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));
}

async function readCall(request: IncomingMessage): Promise<Call> {
  const body = await text(request);
  const [accessKey = '', , region] =
    /Credential=(\S*)/.exec(request.headers.authorization ?? '')?.[1]?.split('/') ?? [];
  const target = /^secretsmanager\.(\w+)$/.exec(String(request.headers['x-amz-target']))?.[1];
  if (target) return { action: target, accessKey, region, input: JSON.parse(body) as Input };
  // The SSO portal names its action by the path, and STS in a form.
  if (request.url?.startsWith('/federation/credentials'))
    return { action: 'GetRoleCredentials', accessKey, input: {} };
  const form = Object.fromEntries(new URLSearchParams(body));
  return { action: form.Action ?? '', accessKey, input: {}, form };
}
