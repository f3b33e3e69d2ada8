import { closest } from "fastest-levenshtein";

export function didYouMean(word: string, known: readonly string[]): string {
  return `The nearest known one is "${closest(word.slice(0, 100), known)}".`;
}
