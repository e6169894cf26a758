import { InputError, printable } from '@git-credential-multi/core/internal/kit';
import { listenTo, type Prompter } from '../../auth/prompter';
import { askHidden, askLine, canAsk, readSecret } from '../../system/questions';

/** Prompts the person who runs `multi login`. It prints on stderr, so that stdout stays clean for --json. */
export function terminalPrompter(): Prompter {
  return {
    tell: (...lines) => lines.forEach((line) => process.stderr.write(`${printable(line)}\n`)),
    askToken: (prompt) => readSecret(printable(prompt), true),
    ask: canAsk()
      ? (prompt, typing) => (typing === 'shown' ? askLine(prompt) : askHidden(printable(prompt)))
      : undefined,
    listen(receive, fail) {
      if (canAsk()) return listenTo(process.stdin, process.stderr, receive);
      const mistake = new InputError(
        'this host signs in through the browser, so stdin must hold the address that the browser ends on',
        {
          fixes: ['for a token, pass --token'],
        },
      );
      return listenTo(process.stdin, undefined, (line) =>
        /^\s*(http|$)/.test(line) ? receive(line) : fail(mistake),
      );
    },
  };
}
