/** The start of an issuer's numbers, and the lengths that it gives out. */
const ISSUERS: Record<string, [start: RegExp, lengths: number[]]> = {
  visa: [/^4/, [13, 16, 19]],
  mastercard: [/^(5[1-5]|222[1-9]|22[3-9]|2[3-6]|27[01]|2720)/, [16]],
  americanExpress: [/^3[47]/, [15]],
  dinersClub: [/^3(0[0-59]|[689])/, [14, 16]],
  discover: [/^(6011|64[4-9]|65)/, [16, 19]],
  jcb: [/^35(2[89]|[3-8])/, [16, 19]],
  unionPay: [/^62/, [16, 17, 18, 19]],
  maestro: [/^(5018|5020|5038|5893|6304|6759|676[1-3])/, [13, 14, 15, 16, 17, 18, 19]],
  mir: [/^220[0-4]/, [16, 19]],
  otherDebitCards: [/^(5[06-8]|6[037])/, [16]],
};

export function isCardNumber(text: string): boolean {
  const digits = text.replace(/\D/g, '');
  const isIssued = Object.values(ISSUERS).some(
    ([start, lengths]) => lengths.includes(digits.length) && start.test(digits),
  );
  return isIssued && luhnSum(digits) % 10 === 0;
}

export function luhnSum(digits: string): number {
  return [...digits].reverse().reduce((sum, digit, place) => {
    const value = Number(digit) * (place % 2 ? 2 : 1);
    return sum + (value > 9 ? value - 9 : value);
  }, 0);
}
