import { StoreError } from '@git-credential-multi/core';
import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import type { Duplex } from 'node:stream';
import { formatCall, type Message, type MethodCall, parseMessage } from './message';

const BUS = { destination: 'org.freedesktop.DBus', path: '/org/freedesktop/DBus' };

function noBus(why: string): StoreError {
  return new StoreError('unreachable', why, { reason: 'no-session-bus' });
}

/** An error that the other side answered with. Its `name` is D-Bus's name for it. */
export class CallError extends Error {
  constructor(
    override readonly name: string,
    message: string,
  ) {
    super(message);
  }
}

/** The socket of the bus that libsecret also uses, if Node can connect to it. */
function socketPath(): string | undefined {
  const { DBUS_SESSION_BUS_ADDRESS: address, XDG_RUNTIME_DIR: folder } = process.env;
  if (!address) return folder && existsSync(`${folder}/bus`) ? `${folder}/bus` : undefined;
  const [, kind, name = ''] = /^unix:(?:[^;]*,)?(path|abstract)=([^,;]+)/.exec(address) ?? [];
  if (kind === 'path') return decodeURIComponent(name);
  // Node 20 pads an abstract socket's name, and so never finds it.
  return kind && parseInt(process.versions.node, 10) >= 22 ? `\0${decodeURIComponent(name)}` : undefined;
}

/** True if the session's bus can be reached without another program. */
export function hasLocalBus(): boolean {
  return socketPath() !== undefined;
}

async function openSocket(): Promise<Duplex> {
  const path = socketPath();
  if (path !== undefined) return connect(path).unref();
  const address = process.env.DBUS_SESSION_BUS_ADDRESS;
  if (!address) throw noBus('there is no address');
  return (await import('./bridge')).openBridge(address);
}

/**
 * A connection to the user's D-Bus session. It takes one call at a time. It does not keep the process running, so the
 * caller needs a timer, such as a deadline, while it waits.
 */
export class SessionBus {
  private readonly chunks: AsyncIterator<Buffer, undefined>;
  private unread = Buffer.alloc(0);
  private signals: Message[] = [];
  private serial = 0;

  private constructor(private readonly socket: Duplex) {
    this.chunks = socket[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  }

  /** When `signal` aborts, the connection closes, and a call that is under way fails. */
  static async open(signal: AbortSignal): Promise<SessionBus> {
    const bus = new SessionBus(await openSocket());
    signal.addEventListener('abort', () => bus.socket.destroy());
    const user = Buffer.from(String(process.geteuid?.())).toString('hex');
    bus.socket.write(`\0AUTH EXTERNAL ${user}\r\n`);
    while (!bus.unread.includes('\r\n')) await bus.receive();
    if (!bus.unread.toString().startsWith('OK ')) throw noBus('the bus refused us');
    bus.unread = Buffer.alloc(0);
    bus.socket.write('BEGIN\r\n');
    await bus.call({ ...BUS, method: 'org.freedesktop.DBus.Hello' });
    return bus;
  }

  /** Gives the reply's arguments, or fails with the other side's words. */
  async call(call: MethodCall): Promise<unknown[]> {
    this.signals = [];
    this.socket.write(formatCall(call, ++this.serial));
    for (;;) {
      const message = await this.next();
      if (message.replyTo !== this.serial) this.signals.push(message);
      else if (message.error) throw new CallError(message.error, String(message.body()[0]));
      else return message.body();
    }
  }

  /** Makes a call, and gives the arguments of the next signal from the object that was called. */
  async callForSignal(call: MethodCall): Promise<unknown[]> {
    const rule = `type='signal',sender='${call.destination}',path='${call.path}'`;
    await this.call({ ...BUS, method: 'org.freedesktop.DBus.AddMatch', types: ['s'], args: [rule] });
    await this.call(call);
    for (;;) {
      // The signal can overtake the reply.
      const message = this.signals.shift() ?? (await this.next());
      if (message.path === call.path) return message.body();
    }
  }

  private async next(): Promise<Message> {
    let message: Message | undefined;
    while (!(message = parseMessage(this.unread))) await this.receive();
    this.unread = this.unread.subarray(message.size);
    return message;
  }

  private async receive(): Promise<void> {
    const { value } = await this.chunks.next().catch((error: unknown) => {
      throw noBus(String(error));
    });
    if (!value) throw noBus('the bus has closed');
    this.unread = Buffer.concat([this.unread, value]);
  }
}
