// Turns a raw terminal's bytes into the line that the person meant.

const ESC = '\x1b';
const [PASTE_START, PASTE_END] = [`${ESC}[200~`, `${ESC}[201~`];
/** An escape sequence that needs more: a mouse click, a Linux console's F key, CSI, SS3, a character set, or a reply. */
const UNFINISHED = /^\x1b(\[M.{0,2}|\[\[|\[[ -?]*|O[0-?]*|[()]|[\]P_][^\x07\x1b]*\x1b?)?$/s;
/**
 * A terminal sends an escape sequence all at once. If this much time passes after ESC, the person pressed the Esc key.
 */
const SEQUENCE_MS = 1_000;

export interface Effects {
  echo(bytes: Buffer): unknown;
  /** Ctrl-Z was pressed. */
  suspend(): void;
}

export class TypedLine {
  end?: 'enter' | 'cancel' | 'interrupt';
  /** Between a paste's two markers. */
  pasting = false;
  /** Text came after the end of the line, and was dropped. */
  hadMore = false;
  /** A character for each byte, since a passphrase need not be UTF-8. */
  private text = '';
  private sequence = '';
  private lastAt = 0;

  constructor(private readonly effects: Effects) {}

  get bytes(): Buffer {
    return Buffer.from(this.text, 'latin1');
  }

  take(chunk: Buffer, now: number): void {
    const keys = chunk.toString('latin1');
    // Alt and a letter arrive together, so a letter that follows Esc by itself is text.
    const wasEscKey = this.sequence === ESC && !/^[[O]/.test(keys);
    if (wasEscKey || now - this.lastAt > SEQUENCE_MS) this.sequence = '';
    this.lastAt = now;
    for (const key of keys) if (!this.inSequence(key)) this.press(key);
  }

  private inSequence(key: string): boolean {
    const longer = this.sequence + key;
    // Enter and Ctrl-C work even in a sequence that never ends.
    const continues = this.sequence && !/[\r\n\x03\x04]/.test(key);
    if (longer === PASTE_START || longer === PASTE_END) this.pasting = longer === PASTE_START;
    if (continues && UNFINISHED.test(longer)) this.sequence = longer;
    else this.sequence = key === ESC ? ESC : '';
    return Boolean(continues || this.sequence);
  }

  private press(key: string): void {
    if (key === '\x03') this.end = 'interrupt';
    else if (this.end) this.hadMore ||= key > ' ';
    else if (key === '\r' || key === '\n') this.end = 'enter';
    else if (key === '\x04') this.end = 'cancel';
    else if (key === '\x1a') this.effects.suspend();
    else if (key === '\x15') this.erase(0);
    else if (key === '\x17') this.erase(this.text.search(/[^ ]* *$/));
    // A UTF-8 character goes as a whole, with its continuation bytes.
    else if (key === '\b' || key === '\x7f') this.erase(this.text.search(/[^\x80-\xbf]?[\x80-\xbf]*$/));
    // Other control characters are dropped as typing mistakes, such as Ctrl-V in a terminal where that does not paste.
    else if (key >= ' ' || key === '\t') {
      this.text += key;
      this.effects.echo(Buffer.from(key === '\t' ? ' ' : key, 'latin1'));
    }
  }

  private erase(from: number): void {
    const characters = this.text.slice(from).replace(/[\x80-\xbf]/g, '').length;
    this.text = this.text.slice(0, from);
    this.effects.echo(Buffer.from('\b \b'.repeat(characters)));
  }
}
