type Count = number;

export function total(count: Count): number {
  return 3 * count; // ran
}

export function refund(count: Count): number {
  const amount: number = total(count); // missed
  return -amount; // missed
}
