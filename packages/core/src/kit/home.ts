/** Returns the same as `os.homedir()`. It reads HOME directly if it can, because loading `node:os` would delay git. */
export function homeFolder(): string {
  const home = process.platform === 'win32' ? undefined : process.env.HOME;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- see above
  return home || (require('node:os') as typeof import('node:os')).homedir();
}
