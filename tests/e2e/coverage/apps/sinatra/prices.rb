module Prices
  def self.total(count)
    3 * count # ran
  end

  def self.refund(count)
    amount = total(count) # missed
    -amount # missed
  end
end
