import { randomBytes, randomUUID } from 'node:crypto';

/** A reply with an error, under the name that AWS gives it. */
export class Refusal extends Error {
  constructor(
    override readonly name: string,
    message: string,
    readonly status = 400,
  ) {
    super(message);
  }
}

/** The request fields of all the actions that are served. */
export interface Input {
  SecretId?: string;
  SecretIdList?: string[];
  Name?: string;
  SecretString?: string;
  SecretBinary?: string;
  KmsKeyId?: string;
  ClientRequestToken?: string;
  VersionId?: string;
  VersionStage?: string;
  VersionStages?: string[];
  MoveToVersionId?: string;
  RemoveFromVersionId?: string;
  Filters?: { Key: string; Values: string[] }[];
  MaxResults?: number;
  NextToken?: string;
}

export interface Secret {
  readonly name: string;
  readonly arn: string;
  readonly kmsKey?: string;
  readonly createdAt: number;
  readonly versions: Map<string, Pick<Input, 'SecretString' | 'SecretBinary'>>;
  /** The version that each label is on. */
  readonly labels: Map<string, string>;
  deletedAt?: number;
}

const CURRENT = 'AWSCURRENT';
const MAX_VALUE_BYTES = 65_536;
const MAX_LABELS = 20;
const MAX_PAGE = 100;

/** The secrets of one account. Each method that takes an `Input` is the API action of a like name. */
export class Account {
  readonly secrets = new Map<string, Secret>();
  /** How long a new secret stays out of listings. AWS allows itself five minutes. */
  listLagMs = 0;
  /** AWS prunes no version that is under a day old, so none is pruned here. */
  maxVersions = 100;

  /** The current text of a secret. */
  text(name: string): string | undefined {
    const secret = this.secrets.get(name);
    return secret?.versions.get(secret.labels.get(CURRENT) ?? '')?.SecretString;
  }

  /** Creates or edits a secret, as a person does in the console. */
  edit(name: string, text: string): void {
    if (this.secrets.has(name)) this.put({ SecretId: name, SecretString: text });
    else this.create({ Name: name, SecretString: text });
  }

  /** A secret that does not exist has an ARN too, since IAM decides before the service looks. */
  arnOf(name: string): string {
    const suffix = randomBytes(3).toString('hex');
    return (
      this.secrets.get(name)?.arn ?? `arn:aws:secretsmanager:us-east-1:111122223333:secret:${name}-${suffix}`
    );
  }

  create(input: Input): object {
    const { Name: name = '', KmsKeyId: kmsKey } = input;
    if (!/^[\w/+=.@-]{1,512}$/.test(name)) throw new Refusal('ValidationException', 'Invalid name.');
    if (this.secrets.has(name)) {
      const { versions } = this.live(name);
      if (versions.has(input.ClientRequestToken ?? '')) return this.put({ ...input, SecretId: name });
      throw new Refusal('ResourceExistsException', `The secret ${name} already exists.`);
    }
    const arn = this.arnOf(name);
    const secret = { name, arn, kmsKey, createdAt: Date.now(), versions: new Map(), labels: new Map() };
    const hasValue = (input.SecretString ?? input.SecretBinary) !== undefined;
    const reply = hasValue ? this.addVersion(secret, input) : { ARN: arn, Name: name };
    this.secrets.set(name, secret);
    return reply;
  }

  get({ SecretId, VersionId, VersionStage = CURRENT }: Input): object {
    const secret = this.live(SecretId);
    const id = VersionId ?? secret.labels.get(VersionStage) ?? '';
    const value = secret.versions.get(id);
    if (!value) throw new Refusal('ResourceNotFoundException', 'The secret has no such value.');
    return { ...versionReply(secret, id), ...value };
  }

  put(input: Input): object {
    return this.addVersion(this.live(input.SecretId), input);
  }

  moveLabel({ SecretId, VersionStage = '', MoveToVersionId = '', RemoveFromVersionId }: Input): object {
    const secret = this.live(SecretId);
    if (!secret.versions.has(MoveToVersionId)) {
      throw new Refusal('ResourceNotFoundException', 'The secret has no such version.');
    }
    if (secret.labels.get(VersionStage) !== RemoveFromVersionId) {
      throw new Refusal('InvalidParameterException', 'RemoveFromVersionId must be the one with the label.');
    }
    attach(secret, VersionStage, MoveToVersionId);
    return { ARN: secret.arn, Name: secret.name };
  }

  describe({ SecretId }: Input): object {
    const secret = this.find(SecretId);
    const stages = [...secret.labels.values()].map((id) => [id, labelsOn(secret, id)] as const);
    return {
      ARN: secret.arn,
      Name: secret.name,
      DeletedDate: secret.deletedAt && secret.deletedAt / 1000,
      VersionIdsToStages: Object.fromEntries(stages),
    };
  }

  list({ Filters = [], MaxResults = MAX_PAGE, NextToken = '0' }: Input): object {
    if (MaxResults > MAX_PAGE) throw new Refusal('ValidationException', 'MaxResults is too large.');
    const prefixes = Filters.find(({ Key }) => Key === 'name')?.Values ?? [''];
    const all = [...this.secrets.values()].filter(
      ({ name, createdAt, deletedAt }) =>
        !deletedAt &&
        (!this.listLagMs || createdAt + this.listLagMs <= Date.now()) &&
        prefixes.some((prefix) => name.startsWith(prefix)),
    );
    const end = Number(NextToken) + MaxResults;
    return {
      SecretList: all.slice(Number(NextToken), end).map(({ name, arn }) => ({ Name: name, ARN: arn })),
      NextToken: end < all.length ? String(end) : undefined,
    };
  }

  /** Schedules the deletion. The day never comes. */
  delete({ SecretId }: Input): object {
    this.find(SecretId).deletedAt = Date.now();
    return { Name: SecretId };
  }

  restore({ SecretId }: Input): object {
    this.find(SecretId).deletedAt = undefined;
    return { Name: SecretId };
  }

  private find(name = ''): Secret {
    const secret = this.secrets.get(name);
    if (!secret) throw new Refusal('ResourceNotFoundException', 'There is no such secret.');
    return secret;
  }

  private live(name?: string): Secret {
    const secret = this.find(name);
    if (secret.deletedAt) throw new Refusal('InvalidRequestException', 'The secret is marked for deletion.');
    return secret;
  }

  private addVersion(secret: Secret, input: Input): object {
    const { SecretString, SecretBinary, VersionStages = [CURRENT] } = input;
    const id = input.ClientRequestToken ?? randomUUID();
    const size = Buffer.byteLength(SecretString ?? Buffer.from(SecretBinary ?? '', 'base64'));
    if (!size || size > MAX_VALUE_BYTES || id.length < 32 || id.length > 64) {
      throw new Refusal('ValidationException', 'The value or the token has a wrong length.');
    }
    const existing = secret.versions.get(id);
    if (existing) {
      if (existing.SecretString === SecretString && existing.SecretBinary === SecretBinary) {
        return versionReply(secret, id);
      }
      throw new Refusal('ResourceExistsException', 'A version cannot be changed.');
    }
    const labels = new Set([...secret.labels.keys(), ...VersionStages]);
    if (secret.versions.size >= this.maxVersions || labels.size > MAX_LABELS) {
      throw new Refusal('LimitExceededException', 'The secret has too many versions or labels.');
    }
    if (!secret.versions.size) attach(secret, CURRENT, id);
    secret.versions.set(id, { SecretString, SecretBinary });
    for (const label of VersionStages) attach(secret, label, id);
    return versionReply(secret, id);
  }
}

function attach({ labels }: Secret, label: string, id: string): void {
  const holder = labels.get(label);
  if (label === CURRENT && holder && holder !== id) labels.set('AWSPREVIOUS', holder);
  labels.set(label, id);
}

function labelsOn({ labels }: Secret, id: string): string[] {
  return [...labels.keys()].filter((label) => labels.get(label) === id);
}

function versionReply(secret: Secret, id: string): object {
  return { ARN: secret.arn, Name: secret.name, VersionId: id, VersionStages: labelsOn(secret, id) };
}
