# frozen_string_literal: true

# Traces the project's own code, and writes each fact the first time that it comes up.
#
# `Coverage` would slow the gems too, need a thread to read it, turn Bootsnap's cache off, and make the
# application's own `Coverage.start` fail. Nothing is required here, since that could activate a gem before Bundler.
module StumbleCoverage
  FOLDER = File.expand_path('../..', __dir__)
  RECORDS = File.join(FOLDER, 'records')
  MAX_ROUTES = 3000
  MAX_TARGET_BYTES = 2000
  INSTALLED = %r{(?:\A|/)(?:vendor|gems|node_modules)/}.freeze
  # Files with a `call(env)` that requests pass through.
  RACK_ENTRIES = %w[
    /puma/configuration.rb /rack/content_length.rb /rack/urlmap.rb /rails/engine.rb /sinatra/base.rb
  ].freeze

  # What the requests of one shape have entered, and the latest of them.
  Route = Struct.new(:request, :entered)

  @routes = {}
  @no_route = Route.new('', {})
  @paths = {}
  @lines = {}

  class << self
    def start
      raise 'it needs CRuby 2.7 or later' unless RUBY_ENGINE == 'ruby' && RUBY_VERSION >= '2.7'

      @root = File.join(File.readlink(File.join(FOLDER, 'root')), '').b
      TracePoint.new(:script_compiled) { |event| compiled(event.instruction_sequence, event.eval_script) }.enable
      write('agent', 'ruby', defined?(RbConfig) ? RbConfig.ruby : 'ruby')
    rescue StandardError => e
      write('problem', 'ruby', e.message.split.join(' '))
    end

    private

    # The file is opened each time, since a daemon closes the descriptors that it inherits.
    def write(*fields)
      record = "#{fields.map { |field| field.to_s.b }.join("\t")}\n"
      File.open(RECORDS, File::WRONLY | File::APPEND, binmode: true) { |file| file.syswrite(record) }
      true
    rescue SystemCallError, IOError
      true
    end

    def own_path(name)
      path = File.realpath(name).b
      path if path.start_with?(@root) && !INSTALLED.match?(path.delete_prefix(@root)) && !path.match?(/[\t\n]/)
    rescue SystemCallError, ArgumentError
      nil
    end

    def compiled(code, evaluated)
      name = code.path
      watch_requests(code) if name.end_with?(*RACK_ENTRIES)
      path = @paths.fetch(name) { @paths[name] = own_path(name) }
      return unless path

      describe_template(code, path) if path.end_with?('.erb') && !@lines.key?(path)
      # A piece of code may be evaluated under a file's name, and its lines are not that file's.
      return if evaluated && path.end_with?('.rb') && evaluated.bytesize != File.size(path)

      trace_lines(code, path) if path.end_with?('.rb', '.ru', '.erb')
      trace_calls(code, path)
    rescue SystemStackError, StandardError
      nil
    end

    def trace(code, *events, &hook)
      TracePoint.new(*events, &hook).enable(target: code)
    rescue ArgumentError
      # The code has no such event.
      nil
    end

    def trace_lines(code, path)
      ran = @lines[path] ||= {}
      trace(code, :line) do |event|
        ran[event.lineno] ||= write('ran', path, event.lineno)
      rescue SystemStackError
        nil
      end
    end

    def trace_calls(code, path)
      is_source = path.end_with?('.rb', '.ru')
      trace(code, :call, :b_call) do |event|
        route = Thread.current[:stumble_route] || @no_route
        entered = route.entered[path] ||= {}
        line = is_source ? event.lineno : nil
        entered[line] ||= write('entered', path, line, route.request)
      rescue SystemStackError
        nil
      end
    end

    # ERB's compilers keep the template's line numbers, and put their own code before and after them.
    def describe_template(code, path)
      last = File.foreach(path, mode: 'rb').count
      lines = all_code(code).flat_map(&:trace_points).select { |line, kind| kind == :line && line.between?(1, last) }
      write('statements', path, lines.map(&:first).uniq.join(','))
    end

    def all_code(code)
      all = [code]
      all.each { |outer| outer.each_child { |inner| all << inner } }
    end

    def watch_requests(code)
      all_code(code).select { |inner| inner.label == 'call' }.each do |call|
        trace(call, :call) do |event|
          scope = event.binding
          env = scope.local_variable_get(:env) if scope.local_variable_defined?(:env)
          begin_request(env) if env.is_a?(Hash)
        end
      end
    end

    def begin_request(env)
      method = (env['rack.methodoverride.original_method'] || env['REQUEST_METHOD']).to_s.b
      path = env['SCRIPT_NAME'].to_s.b + env['PATH_INFO'].to_s.b
      query = env['QUERY_STRING'].to_s.b
      segments = path.split('/').map { |segment| segment.match?(/\d/) ? '*' : segment }
      shape = [method, segments, query.split('&').map { |pair| pair[/[^=]*/] }.uniq.sort]
      route = @routes[shape] || (@routes[shape] = Route.new('', {}) if @routes.size < MAX_ROUTES)
      target = query.empty? ? path : "#{path}?#{query}"
      route&.request = "#{method} #{target[0, MAX_TARGET_BYTES]}".split.join(' ')
      Thread.current[:stumble_route] = route
    end
  end
end

StumbleCoverage.start
