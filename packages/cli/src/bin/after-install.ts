// npm runs this on Windows. Where it runs no install scripts, "multi setup" does the same.
import { mendWindowsShims } from '../multi/setup/windows-shims';

mendWindowsShims();
