// npm runs this on Windows. Where it runs no install scripts, "multi setup" does the same.
import { fixWindowsShims } from './system/windows-shims';

fixWindowsShims();
