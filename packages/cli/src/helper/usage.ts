import { DEFAULT_BACKEND, backendIn } from '../stores/spec';
import { backendNames, loadBackend } from '../stores/plugins';
import { HELPER_FLAGS } from './arguments';

function rows(options: Record<string, { description: string; value?: string; short?: string }>): string[] {
  return Object.entries(options).map(([name, { short, value, description }]) => {
    const flag = `${short ? `-${short}, ` : ''}--${name} ${value ?? ''}`;
    return `  ${flag.padEnd(22)} ${description}`;
  });
}

/** The helper's help, with the options of the backend that `words` names. */
export function usage(command: string, words: readonly string[]): string {
  const name = backendIn(words) ?? DEFAULT_BACKEND;
  const backend = { value: 'NAME', description: `${backendNames().join(', ')} (default ${DEFAULT_BACKEND})` };
  return [
    `Usage: ${command} [options] get|store|erase|capability`,
    '',
    'Git runs this command. To set it up, run "multi setup".',
    '',
    ...rows({ backend, ...HELPER_FLAGS }),
    '',
    `Options of the ${name} backend:`,
    ...rows(loadBackend(name).options),
    '',
  ].join('\n');
}
