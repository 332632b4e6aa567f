class TillController < ActionController::Base
  def home
    @about = 'A till' # ran
  end

  def price
    render plain: 3 * params[:count].to_i # ran
  end

  def refund
    amount = 3 * params[:count].to_i # missed
    render plain: -amount # missed
  end
end
