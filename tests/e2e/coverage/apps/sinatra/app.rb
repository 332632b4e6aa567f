# A till. `ran` and `missed` say what the tests' requests do to a line.
require 'sinatra/base' # ran
require_relative 'prices'

class Till < Sinatra::Base
  get '/' do
    erb :home, locals: { about: '' } # ran
  end

  get '/price/:count' do
    count = params[:count].to_i # ran
    if count > 1000
      halt 400, 'too many' # missed
    end
    Prices.total(count).to_s # ran
  end

  get '/offer' do
    erb :home, locals: { about: Prices.total(1) } # ran
  end
end
