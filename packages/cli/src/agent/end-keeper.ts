/**
 * Ends a keeper and its children. They get SIGTERM, so that they can clear their own locks. The keeper gets
 * SIGKILL, since an ordinary exit would wait for a native call that cannot be cancelled.
 */
export function endKeeper(pid: number): void {
  signal(-pid, 'SIGTERM');
  signal(pid, 'SIGKILL');
}

function signal(target: number, name: NodeJS.Signals): void {
  try {
    process.kill(target, name);
  } catch {
    // It has ended already, or this is Windows, which has no process groups.
  }
}
