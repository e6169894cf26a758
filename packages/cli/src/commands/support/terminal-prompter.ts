import { InputError, printable } from '@git-credential-multi/core/internal/kit';
import { listenTo, type Prompter } from '../../auth/prompter';
import { askHidden, askLine, canAsk, readSecret } from '../../system/questions';

/** Whoever runs `multi login`. It speaks on stderr, which --json leaves free. */
export function terminalPrompter(): Prompter {
  return {
    tell: (...lines) => lines.forEach((line) => process.stderr.write(`${printable(line)}\n`)),
    askToken: (prompt) => readSecret(printable(prompt), true),
    ask: canAsk()
      ? (prompt, typing) => (typing === 'shown' ? askLine(prompt) : askHidden(printable(prompt)))
      : undefined,
    listen(receive, fail) {
      if (canAsk()) return listenTo(process.stdin, process.stderr, receive);
      const mistake = new InputError('this host has an app, so stdin is for the address from the browser', {
        fixes: ['for a token, pass --token'],
      });
      return listenTo(process.stdin, undefined, (line) =>
        /^\s*(http|$)/.test(line) ? receive(line) : fail(mistake),
      );
    },
  };
}
