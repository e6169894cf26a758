import { InputError, isInputError } from '@git-credential-multi/core/internal';
import { splitWords } from '../git/shell-words';
import { parseWords, type StoreSpec } from '../stores/spec';

/** Reads a store from one flag's value, such as `aws --region eu-west-1`. */
export function specFromWords(flag: string, text: string): StoreSpec {
  try {
    const words = splitWords(text);
    if (!words) throw new InputError('a quote is open, or a sign such as $ or ( stands outside quotes');
    if (!words[0]) throw new InputError('name a backend, such as ejson');
    const { spec, positionals } = parseWords(words[0].startsWith('-') ? words : ['--backend', ...words]);
    if (positionals.length) throw new InputError('a word is not an option; quote a path that has spaces');
    return spec;
  } catch (error) {
    throw isInputError(error) ? new InputError(`${flag}: ${error.message}`) : error;
  }
}
