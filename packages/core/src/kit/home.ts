/** `os.homedir()`, which gives HOME too where that is set, but only after its module has loaded while git waits. */
export function homeFolder(): string {
  const home = process.platform === 'win32' ? undefined : process.env.HOME;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- see above
  return home || (require('node:os') as typeof import('node:os')).homedir();
}
