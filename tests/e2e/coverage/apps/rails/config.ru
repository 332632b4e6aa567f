# Without Bundler, Bootsnap finds only the gems that are active before it starts.
require 'logger'
require 'action_controller/railtie'
require 'action_view/railtie'
require 'msgpack'
require 'bootsnap'
Bootsnap.setup(cache_dir: "#{__dir__}/.cache", development_mode: true)

class Till < Rails::Application
  config.root = __dir__
  config.eager_load = false
  config.secret_key_base = 'test'
  config.logger = Logger.new($stderr)
  routes.append do
    root 'till#home'
    get 'offer' => 'till#home'
    get 'price/:count' => 'till#price'
  end
end

run Till.initialize!
