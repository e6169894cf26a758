// A client of the Secret Service, which gnome-keyring, KeePassXC and KWallet provide.
// https://specifications.freedesktop.org/secret-service/latest/
import type { MethodCall } from './message';
import { type Secret, SecretSession } from './secret-session';
import { CallError, SessionBus } from './session-bus';

const SERVICE = '/org/freedesktop/secrets';
/** The path that stands for no object. */
const NONE = '/';
/** Services differ in how they say that an object is gone. */
const LOCKED_OR_GONE = /\.(IsLocked|NoSuchObject|UnknownObject|UnknownMethod)$/;

type Attributes = Readonly<Record<string, string>>;

function methodCall(path: string, method: string, types: string[], ...args: unknown[]): MethodCall {
  return { destination: 'org.freedesktop.secrets', path, method: `org.freedesktop.${method}`, types, args };
}

/** Keyrings and items are named by their D-Bus paths. It takes one call at a time. */
export class SecretService {
  private session: SecretSession | undefined;

  private constructor(private readonly bus: SessionBus) {}

  /** When `signal` aborts, the connection closes, and a call that is under way fails. */
  static async connect(signal: AbortSignal): Promise<SecretService> {
    return new SecretService(await SessionBus.open(signal));
  }

  async defaultKeyring(): Promise<string | undefined> {
    const [keyring] = await this.call(SERVICE, 'Secret.Service.ReadAlias', ['s'], 'default');
    return keyring === NONE ? undefined : (keyring as string);
  }

  async isLocked(keyring: string): Promise<boolean> {
    return Boolean(await this.property(keyring, 'Collection', 'Locked'));
  }

  /** Unlocks a keyring or an item, which may show the service's own dialog. False if the user closed the dialog. */
  async unlock(path: string): Promise<boolean> {
    const [, prompt] = await this.call(SERVICE, 'Secret.Service.Unlock', ['ao'], [path]);
    return this.complete(prompt as string);
  }

  /** The items of all keyrings that have these attributes. */
  async search(attributes: Attributes): Promise<{ unlocked: string[]; locked: string[] }> {
    const found = await this.call(
      SERVICE,
      'Secret.Service.SearchItems',
      ['a{ss}'],
      Object.entries(attributes),
    );
    const [unlocked = [], locked = []] = found as string[][];
    return { unlocked, locked };
  }

  async attributesOf(item: string): Promise<Attributes> {
    return Object.fromEntries((await this.property(item, 'Item', 'Attributes')) as [string, string][]);
  }

  async labelOf(item: string): Promise<string> {
    return (await this.property(item, 'Item', 'Label')) as string;
  }

  /** Gives nothing for an item that is locked, or that has been deleted since it was found. */
  async secretOf(item: string): Promise<Buffer | undefined> {
    const session = await this.openSession();
    try {
      const [secret] = await this.call(item, 'Secret.Item.GetSecret', ['o'], session.path);
      return session.decrypt(secret as Secret);
    } catch (error) {
      if (error instanceof CallError && LOCKED_OR_GONE.test(error.name)) return undefined;
      throw error;
    }
  }

  /** Replaces the item that has the same attributes, or adds one. False if the user closed a dialog. */
  async save(keyring: string, label: string, attributes: Attributes, value: Buffer): Promise<boolean> {
    const properties = [
      ['org.freedesktop.Secret.Item.Label', ['s', label]],
      ['org.freedesktop.Secret.Item.Attributes', ['a{ss}', Object.entries(attributes)]],
    ];
    const args = [properties, (await this.openSession()).encrypt(value), true];
    const [, prompt] = await this.call(
      keyring,
      'Secret.Collection.CreateItem',
      ['a{sv}', '(oayays)', 'b'],
      ...args,
    );
    return this.complete(prompt as string);
  }

  /** False if the user closed a dialog. */
  async delete(item: string): Promise<boolean> {
    const [prompt] = await this.call(item, 'Secret.Item.Delete', []);
    return this.complete(prompt as string);
  }

  private async openSession(): Promise<SecretSession> {
    return (this.session ??= await SecretSession.open((algorithm, input) =>
      this.call(SERVICE, 'Secret.Service.OpenSession', ['s', 'v'], algorithm, input),
    ));
  }

  /** A call that may need the user answers with a prompt, and takes effect only once that prompt has run. */
  private async complete(prompt: string): Promise<boolean> {
    if (prompt === NONE) return true;
    const [dismissed] = await this.bus.callForSignal(methodCall(prompt, 'Secret.Prompt.Prompt', ['s'], ''));
    return !dismissed;
  }

  private async property(path: string, kind: 'Collection' | 'Item', name: string): Promise<unknown> {
    const [value] = await this.call(
      path,
      'DBus.Properties.Get',
      ['s', 's'],
      `org.freedesktop.Secret.${kind}`,
      name,
    );
    return value;
  }

  private call(...call: Parameters<typeof methodCall>): Promise<unknown[]> {
    return this.bus.call(methodCall(...call));
  }
}
